"""Deciding on batches and streams, and the table of verdicts."""
