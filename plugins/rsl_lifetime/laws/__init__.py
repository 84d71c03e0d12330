"""One law to a file."""
