"""Fits to the history up to a day, set against what happened next."""
