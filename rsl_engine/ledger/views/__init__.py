"""What people read from a ledger: a part's history, the queue, the journal and the act."""
