"""How far a fit can be trusted: tables and warnings."""
