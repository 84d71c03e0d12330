"""The largest input that is read. Each limit is far above any real file."""

LONGEST_CELL = 32_767
"""Characters, as in Excel."""
LONGEST_ROW = 1 << 20
"""Bytes in one row of a text file."""
MOST_COLUMNS = 16_384
MOST_CELLS = 50_000_000
"""In the used range of a sheet, empty cells included."""
LARGEST_DOCUMENT = 1 << 30
"""Bytes of an unpacked workbook or of a JSON file, which are read whole."""
HEADER_ROWS = 100
"""The header must be among the first rows."""
