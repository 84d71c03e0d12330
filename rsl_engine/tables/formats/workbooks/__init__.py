"""Spreadsheets: each format gives its sheets as grids of text."""
