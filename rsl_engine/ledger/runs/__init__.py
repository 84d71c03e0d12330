"""The stored form of a run, and the way back from it."""
