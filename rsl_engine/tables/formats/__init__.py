"""Bytes to a grid of cells: text, JSON, Parquet, workbooks and records in memory."""
