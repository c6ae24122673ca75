"""Progress bars, silent where no one is watching."""

from typing import Any

from tqdm import tqdm


def progress_bar(total: int | None, show: bool | None = None, unit: str = "row") -> Any:
    """A bar on standard error. By default it appears on a terminal only, after two seconds."""
    return tqdm(
        total=total,
        unit=unit,
        leave=False,
        disable=None if show is None else not show,
        delay=0 if show else 2,
    )
