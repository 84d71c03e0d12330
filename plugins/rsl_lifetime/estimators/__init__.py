"""One estimator to a file."""
