"""What the reader refuses. Each limit is far above real use."""

COLUMNS = 2_000
CELL_LENGTH = 10_000
WORKBOOK_BYTES = 2**30  # Unpacked.
PREAMBLE = 100  # The header must be among this many lines.
