"""The likelihood of a sample, and the search for its maximum."""
