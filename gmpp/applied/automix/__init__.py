"""AutoMix. Each stage has a file: its state, and how it forecasts and learns one row.

`mixer` joins the stages. `reference` states the same rules in plain NumPy, and is the place to
start reading. `guarantee` has their bounds.
"""

from .automix import AutoMix

__all__ = ["AutoMix"]
