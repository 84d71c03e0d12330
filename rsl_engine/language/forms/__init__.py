"""The forms of the language beyond arithmetic: dates, texts, lists, tables and groups."""
