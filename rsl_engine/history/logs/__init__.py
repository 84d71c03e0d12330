"""From a repair log and a fleet register to life data."""
