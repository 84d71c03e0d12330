"""One-sided confidence bounds by profile likelihood."""
