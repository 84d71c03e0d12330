"""A grid to a table: its headers, and the rows that are not data."""
