"""Reading tables as people save them, and writing forecasts."""

from gmpp.io.table import read_table

__all__ = ["read_table"]
