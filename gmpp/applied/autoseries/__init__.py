"""Forecasting one series many steps ahead, by weighing exponential smoothers."""

from .autoseries import AutoSeries

__all__ = ["AutoSeries"]
