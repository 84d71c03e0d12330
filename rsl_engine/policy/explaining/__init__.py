"""Reasons, traces, and what would change a verdict."""
