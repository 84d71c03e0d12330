"""Releases: a policy is previewed, approved into the ledger, and rolled back."""
