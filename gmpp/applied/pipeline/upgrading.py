"""What early releases left out of a state, and only a table can supply.

It is put in once, before any row is merged. `state/migration.py` does all that needs no table.
"""

from collections.abc import Sequence
from dataclasses import replace

from gmpp.applied.state.state_file import JobState
from gmpp.applied.tables.table import Table
from . import roles


def upgrade(
    state: JobState, parts: dict[str, Table], ids: Sequence[int], times: tuple[int, ...]
) -> None:
    """Change a state in place, given the table's rows of each series."""
    for name, part in parts.items():
        if '"' in name and name not in state.series:  # Version 2 put no quotes in an id's parts.
            unquoted = ", ".join(part.categories(j)[0] for j in ids)
            if unquoted in state.series:
                state.series[name] = state.series.pop(unquoted)
        saved = state.series.get(name)
        if saved and saved.kind == "date" and saved.calendar is None:
            # Version 1 kept no zone, so the rows take the table's.
            axis, _ = roles.read_axis(state.plan, replace(part, messages=[]), times, None, True)
            state.series[name] = saved._replace(calendar=axis.save())
