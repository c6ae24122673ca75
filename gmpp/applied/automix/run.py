"""What a run of AutoMix or AutoGMPP returns."""

from dataclasses import dataclass

from gmpp.base.arrays import Flags, Vector
from gmpp.base.run import Run


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TuningFreeRun(Run):
    """A `Run`, with the record of the stages that mix the experts.

    Args:
        tracked: The forecasts of the tracker, which is the first stage.
        rates: The rate η_t at which the tracker learned each row.
        allowances: B_t after each row, for `gmpp.theory.regret_bound`.
        far: For AutoMix, whether each expert's forecast was far off, and so was not tracked.
        held: For AutoMix, those of the `far` forecasts that were not followed.
    """

    tracked: Vector
    rates: Vector
    allowances: Vector
    far: Flags | None = None
    held: Flags | None = None
