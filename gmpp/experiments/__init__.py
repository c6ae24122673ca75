"""Synthetic streams, sweeps, plots and running the notebooks."""

from gmpp.experiments.streams import Stream, locally_stationary
from gmpp.experiments.sweeps import sweep

__all__ = ["Stream", "locally_stationary", "sweep"]
