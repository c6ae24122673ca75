"""The paper's streams and trials. `figures` draws them; `runner` runs notebooks and sweeps."""

from typing import TYPE_CHECKING

from gmpp.base.lazy import on_first_use
from gmpp.experiments.streams import Stream, locally_stationary

if TYPE_CHECKING:
    from gmpp.experiments.baselines import bocpd, forgetting_regression, newest_expert
    from gmpp.experiments.runner.sweeps import sweep
else:
    _NAMES = {
        "experiments.baselines": "bocpd forgetting_regression newest_expert",
        "experiments.runner.sweeps": "sweep",
    }
    __getattr__, __dir__ = on_first_use(__name__, _NAMES)

__all__ = [
    "Stream",
    "bocpd",
    "forgetting_regression",
    "locally_stationary",
    "newest_expert",
    "sweep",
]
