"""Opening the AutoMix and AutoGMPP of earlier formats. docs/state.md describes them."""

from collections import namedtuple

import numpy as np

from gmpp.base.arrays import Matrix
from gmpp.base.saved_format import Arrays, flatten
from . import mixer
from .packing import Packed
from .screen import new_screen


def _released(*versions: str) -> type:
    """What a pickle makes a named tuple with, given the fields that it had in each version."""
    kinds = {len(fields.split()): namedtuple("Released", fields) for fields in versions}
    return type("Released", (), {"__new__": lambda _, *parts: kinds[len(parts)](*parts)})


# The named tuples that pickles of versions 1 and 2 hold, where their fields differ from today's.
OldMixer = _released(
    "steps last prior weights losses blends intervals", "screen tracker bias guard intervals"
)
OldBlends = _released(
    "memories weights products seen sizes", "memories weights products seen sizes solver"
)
OldGuard = _released("regrets allowance records")
OldHistory = _released(
    "steps columns tame fences variances margin",
    "steps columns tame fences limits variances margin",
)

# How the name of an array of version 2 ends, and the fields that its columns have become.
_SPLIT = {
    "blends.solver": ("blends.moves", "blends.floor"),
    "guard.allowance": ("guard.largest_loss", "guard.gaps"),
    "guard.records": ("trust.held_regrets", "trust.counts", "trust.came_true", "trust.marks"),
}


def migrated(arrays: Arrays, version: int) -> Arrays:
    """The arrays of a file, as the present format would hold them."""
    if version < 2:
        arrays = _from_version_1(arrays)
    return _from_version_2(arrays) if version < 3 else arrays


def version_of_pickle(state: object, arrays: Arrays) -> int:
    """The format whose arrays a pickled state of an earlier release has."""
    if isinstance(state, Packed):
        return 3
    return 2 if any(key.endswith("guard.regrets") for key in arrays) else 1


def _from_version_2(old: Arrays) -> Arrays:
    arrays = {key.replace("history.tame", "history.inliers"): old[key] for key in old}
    for key, array in old.items():
        for ending, fields in _SPLIT.items():
            if key.endswith(ending):
                for field, column in zip(fields, array.T, strict=True):
                    arrays[key.removesuffix(ending) + field] = np.atleast_1d(column)
    return arrays


def _from_version_1(old: Arrays) -> Arrays:
    """Version 1 held a tracker and its intervals, and no more.

    The screen and the guard start afresh, so the next forecast is the tracker's own. Its blends
    keep the settings of the solver that they were learned with.
    """
    arrays, place = dict(old), ".mixer" if "state.history.steps" in old else ""
    experts = len(arrays[f"state{place}.blends.seen"])
    for name in f"state{place}", f"delayed.state{place}":
        if f"{name}.steps" not in arrays:
            continue
        for key in old:
            if key.startswith(f"{name}."):
                arrays[key.replace(name, f"{name}.tracker", 1)] = old[key]
        largest_loss = np.nan_to_num(old[f"{name}.losses"]).max()
        arrays[f"{name}.tracker.blends.solver"] = np.array([4.0 * experts, 1e-12])
        arrays[f"{name}.guard.regrets"] = np.zeros(experts + 1)
        arrays[f"{name}.guard.allowance"] = np.array([largest_loss, 0.0])
        arrays[f"{name}.guard.records"] = np.zeros((experts, 4))
        arrays |= dict(flatten(new_screen(experts), f"{name}.screen"))
    if "delayed.pending.notes" in arrays:
        arrays["delayed.pending.notes"] = _outputs(old["delayed.pending.notes"], experts)
    return arrays


def _outputs(old: Matrix, experts: int) -> Matrix:
    """The outputs of rows whose outcomes were still due. The tracker alone made their forecasts."""
    forecasts, half_widths, sizes, rates, blends, rest = np.split(old, [1, 2, 3, 4, 10], axis=1)
    outputs = np.zeros((len(old), mixer.output_width(experts, debias=False)))
    outputs[:, [mixer.FORECAST, mixer.PROPOSAL, mixer.TRACKED, mixer.CENTRE]] = forecasts
    outputs[:, [mixer.HALF_WIDTH, mixer.ERROR_SIZE, mixer.ETA]] = np.c_[half_widths, sizes, rates]
    outputs[:, mixer.BLENDS : mixer.CENTRE] = blends
    return np.column_stack([outputs, rest])
