"""From paths to a model of the fleet."""
