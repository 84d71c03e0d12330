"""How many parts in service will fail or be rejected, and how many spares that takes."""
