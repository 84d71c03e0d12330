"""Trying a policy before it is used: its tests, findings, diffs and back-tests."""
