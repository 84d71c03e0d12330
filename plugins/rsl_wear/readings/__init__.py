"""From a file of readings to each part's paths."""
