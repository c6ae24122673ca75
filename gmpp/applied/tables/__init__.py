"""Reading tables as people save them, and writing forecasts."""

from .reading import read_table

__all__ = ["read_table"]
