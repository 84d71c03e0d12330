"""What every layer shares: errors, units, field types and wording."""
