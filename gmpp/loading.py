"""Opening a saved model of any kind."""

from collections.abc import Callable
from os import PathLike, fspath
from typing import Any

import gmpp
from gmpp.base.model_header import unpack
from gmpp.base.saved_format import read_archive

_MODELS = ("AA", "FixedShare", "MPP", "GMPP", "AutoMix", "AutoGMPP", "AutoSeries")


def load(path: str | PathLike[str], **functions: Callable[..., object]) -> Any:
    """Open the model that `model.save` wrote, in this release or an earlier one.

    The model continues exactly where it stopped. The file holds only JSON and plain arrays, so
    loading runs no code from it.

    Args:
        path: The file. The state of a job with one series gives that job's first model.
        **functions: The settings that were functions (`alpha`, `prior` or `mixing`), passed again
            by name, since no file holds them.

    Returns:
        A model of the class that was saved.

    Raises:
        OSError: If the file cannot be read.
        TypeError: If `functions` are not just those that the model had.
        ValueError: If the file is damaged, is from a later release, or is the state of many series.

    Example:
        >>> import tempfile
        >>> import gmpp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     gmpp.AA((0, 1), eta=1).save(f"{folder}/model.gmpp")
        ...     gmpp.load(f"{folder}/model.gmpp")
        AA(bounds=(0.0, 1.0), eta=1.0)
    """
    header, arrays = read_archive(path)
    if "job" in header and "model" not in header:
        raise ValueError(
            f"{fspath(path)} is the state of a job with many series, not one model; continue it "
            "with state= in gmpp.forecast or gmpp.combine"
        )
    kinds = [getattr(gmpp, name) for name in _MODELS if name == header.get("model")]
    return unpack(kinds, header, arrays, functions)
