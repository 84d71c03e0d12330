"""Files to a compiled policy."""
