"""What a fleet went through: life data from its repair log, and back-tests on that."""
