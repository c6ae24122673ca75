"""Opening a saved model of any kind."""

from os import PathLike
from typing import Any

from gmpp.auto.models import AutoGMPP, AutoMix
from gmpp.core.archive import read_archive
from gmpp.core.fixed import AA, MPP, FixedShare
from gmpp.core.growing import GMPP
from gmpp.core.saving import unpack

MODELS = (AA, FixedShare, MPP, GMPP, AutoMix, AutoGMPP)


def load(path: str | PathLike[str], **functions: Any) -> Any:
    """The model that `model.save` wrote. It continues exactly, and loading runs no code.

    A setting that was a function (`alpha`, `prior` or `mixing`) is not in the file; pass it again.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     AA((0, 1), eta=1).save(f"{folder}/model.gmpp")
    ...     load(f"{folder}/model.gmpp")
    AA(bounds=(0.0, 1.0), eta=1.0)
    """
    return unpack(*read_archive(path), MODELS, functions)
