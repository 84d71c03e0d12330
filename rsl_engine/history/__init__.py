"""What a fleet went through: life data from its repair log, and back-tests on that."""

DATED_COLUMNS = ("asset", "started", "entry", "time", "status")
"""Life data with all of these are dated."""
