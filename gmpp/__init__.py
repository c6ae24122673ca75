"""Prediction of locally stationary data with expert advice, after V'yugin and Trunov (2023)."""

from typing import TYPE_CHECKING

from gmpp import moved  # noqa: F401 (it keeps the paths of earlier releases importing)
from gmpp.base.lazy import on_first_use

if TYPE_CHECKING:
    from gmpp.applied.autogmpp import AutoGMPP
    from gmpp.applied.automix import AutoMix
    from gmpp.applied.autoseries import AutoSeries
    from gmpp.applied.pipeline.api import combine, forecast
    from gmpp.base.run import Run
    from gmpp.loading import load
    from gmpp.models.fixed import AA, MPP, FixedShare
    from gmpp.models.growing import GMPP
    from gmpp.models.loss_options import substitution
    from gmpp.reference.losses import mixloss, square_loss
    from gmpp.reference.weights import paper_prior
    from gmpp.regimes.find import find_regimes
else:
    _NAMES = {
        "models.fixed": "AA FixedShare MPP",
        "models.growing": "GMPP",
        "models.loss_options": "substitution",
        "reference.losses": "mixloss square_loss",
        "reference.weights": "paper_prior",
        "base.run": "Run",
        "regimes.find": "find_regimes",
        "loading": "load",
        "applied.automix": "AutoMix",
        "applied.autogmpp": "AutoGMPP",
        "applied.autoseries": "AutoSeries",
        "applied.pipeline.api": "combine forecast",
    }
    __getattr__, __dir__ = on_first_use(__name__, _NAMES)

__version__ = "0.4.0"

__all__ = [
    "AA",
    "GMPP",
    "MPP",
    "AutoGMPP",
    "AutoMix",
    "AutoSeries",
    "FixedShare",
    "Run",
    "combine",
    "find_regimes",
    "forecast",
    "load",
    "mixloss",
    "paper_prior",
    "square_loss",
    "substitution",
]
