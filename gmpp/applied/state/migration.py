"""The states of earlier releases, brought up to date as they are loaded."""

import numpy as np

from gmpp.applied.automix import AutoMix
from gmpp.applied.forecasters.base import Models
from gmpp.applied.plan import Plan
from gmpp.base.saved_format import Arrays, Header

_ROWS = "history.times", "history.y", "history.features", "history.outputs"


def from_version_1(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """A job as version 2 has it. It had one model, and features from the last learned row on."""
    learned, width = len(arrays["book.said"]), len(arrays["book.last_features"])
    earlier = np.full((learned, width), np.nan)
    earlier[-1:] = arrays["book.last_features"]
    features = np.vstack([earlier, arrays["book.features"]])
    job: Header = {"missing": [], "categories": {}, "calendar": None, "setup": {}, "models": []}
    return header | {"job": job | header["job"]}, arrays | {"book.features": features}


def from_version_2(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """A series as version 3 has it.

    It had one checkpoint, and the outputs of the rows that it had learned. A job with no `setup`
    never learned anew, and so did not keep those rows' features.
    """
    job, outputs, features = header["job"], arrays["book.said"], arrays["book.features"]
    learned, models = len(outputs), [header, *job["models"]]
    checkpoint = {"rows": learned, "basis": job["setup"], "models": models if learned else []}
    incomplete = learned if features.size and not job["setup"] else 0
    job = job | {"checkpoints": [checkpoint], "own_past": [], "incomplete": incomplete}
    outputs = np.pad(outputs, [(0, len(features) - learned), (0, 0)], constant_values=np.nan)
    history = arrays["book.times"], arrays["book.y"], features, outputs
    return {"job": job}, arrays | dict(zip(_ROWS, history, strict=True))


def with_mix_for_events(models: Models, plan: Plan) -> Models:
    """Version 2 had none for a series with features. One that was since left alone has none yet."""
    if plan.seasonal and len(models) == 3:
        return [*models[:2], AutoMix(level=plan.coverage), models[2]]
    return models
