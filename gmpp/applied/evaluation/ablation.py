"""What each ingredient of AutoGMPP buys."""

from functools import partial

import numpy as np

from gmpp.applied.autogmpp import AutoGMPP
from gmpp.applied.automix import AutoMix
from gmpp.applied.automix.mixer import Mixer
from gmpp.applied.automix.packing import ABSENT
from gmpp.applied.automix.tracker import new_tracker
from gmpp.base.arrays import Matrix, Vector
from gmpp.models.growing import GMPP

GROUPS = {
    "the pool": ["regimes"],
    "last value, recent mean": ["last value", "recent mean"],
    "forgetting fits": ["all rows", "last 64 rows", "last 16 rows"],
    "fits with the row before": [name for name in AutoGMPP.MEMBERS if "the row before" in name],
    "similar rows": ["similar rows"],
}


class Unscreened(AutoMix):
    """The tracker and the guard with no screen, as AutoGMPP uses them."""

    def _stages(self, width: int) -> Mixer:
        return super()._stages(width)._replace(screen=ABSENT)


class _NoBlends(Unscreened):
    def _stages(self, width: int) -> Mixer:
        return super()._stages(width)._replace(tracker=new_tracker(width, memories=()))


def ladder(X: Matrix, y: Vector) -> dict[str, Vector]:
    """The forecasts of models from the paper's GMPP to AutoGMPP, each a change of the one before.

    Under square loss GMPP is told the outcomes' range. Its ridge penalty has units, so from the
    second rung each feature is divided by its typical change from row to row, in hindsight.
    """
    scaled, window = X / np.diff(X, axis=0).std(axis=0), 2 * (X.shape[1] + 2)
    square = partial(GMPP, (y.min(), y.max()), window=window, intercept=True, min_rows=1)
    log = partial(
        GMPP, loss="log", window=window, intercept=True, mixing="uniform", max_experts=128
    )
    return {
        "GMPP": square().run(X, y).predictions,
        "with scaled features": square().run(scaled, y).predictions,
        "and uniform past": square(mixing="uniform").run(scaled, y).predictions,
        "and log loss": log().run(scaled, y).predictions,
        "and learning experts": log(expert="learning").run(scaled, y).predictions,
        "and rivals in the pool": GMPP.recommended().run(X, y).predictions,
        "AutoGMPP": AutoGMPP().run(X, y).predictions,
    }


def left_out(X: Matrix, y: Vector) -> dict[str, Vector]:
    """AutoGMPP's forecasts with each ingredient left out in turn."""
    run = AutoGMPP().run(X, y)
    members, forecasts = np.asarray(run.members), {}
    for group, names in GROUPS.items():
        others = members[:, ~np.isin(AutoGMPP.MEMBERS, names)]
        forecasts[group] = Unscreened().run(others, y).predictions
    return forecasts | {
        "blends": _NoBlends().run(members, y).predictions,
        "the guard": np.asarray(run.tracked),
    }
