"""The report that a chief engineer signs, and the plots in it."""
