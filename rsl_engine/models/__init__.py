"""Fitting, cohorts and model files."""
