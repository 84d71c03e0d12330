"""The database under a ledger: its address, its waits, the chain and its blobs."""
