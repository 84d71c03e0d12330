"""Expressions: parse them, check their types and units, and evaluate them by columns."""
