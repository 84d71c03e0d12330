"""The ledger: what was decided and why, chained by hash."""
