"""What the reader refuses. Each limit is far above real use."""

COLUMNS = 2_000
CELL_LENGTH = 10_000
BLANKS = 10_000_000  # Blank cells, beyond one for each byte and about twenty for each filled cell.
UNPACKED_BYTES = 2**30  # Of a compressed file, a workbook or Parquet.
UNPACKED_RATIO = 200  # Nor may the first two unpack to more than so many times its size,
SMALL_BYTES = 2**25  # unless that is less than this.
SHEET_ROWS = 2**20  # As in Excel.
PREAMBLE = 100  # The header must be among this many lines.
COMMENTED_PREAMBLE = 1_000  # With comments.
FOLLOWED = 10_000  # Lines. A title or a footer is followed no further.
