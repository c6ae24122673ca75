"""One job, from the table and the state to the outputs."""

import io
import os
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gmpp.applied.options import option
from gmpp.applied.plan import Plan, Request, likely_columns, split
from gmpp.applied.report.result import Result
from gmpp.applied.state.state_file import JobState, locked
from gmpp.applied.tables.frames import frame_table
from gmpp.applied.tables.header import folded
from gmpp.applied.tables.output import write_csv
from gmpp.applied.tables.reading import open_table
from gmpp.applied.tables.table import Dialect, Table
from gmpp.applied.tables.workbook import naming_sheet
from gmpp.base.atomic import atomic_write
from .batch import Work, forecast_table

_STANDARD_OUTPUT = Path("-")


class Files(NamedTuple):
    """The files that a job is given beside its table."""

    state: Path | None
    out: Path | None
    report: Path | None
    template: Path | None

    @classmethod
    def of(cls, *paths: str | os.PathLike[str] | None) -> "Files":
        return cls(*(None if path is None else Path(path) for path in paths))


def run_job(source: object, request: Request, dialect: Dialect, files: Files, work: Work) -> Result:
    """The state is written last, so a job that dies at any point can simply be run again."""
    _check_files(source, files)
    state, out, report, template = files
    with locked(state) if state else nullcontext():
        saved = JobState.load(state) if state and state.exists() else None
        if saved:
            dialect = replace(dialect, missing=dialect.marks or saved.missing)
        table = open_source(source, dialect, saved.plan if saved else request)
        request = with_features_listed(request, table)
        if saved:
            saved.plan = saved.plan.resumed_by(request)
        with naming_sheet(table.sheet):
            result, next_state = forecast_table(
                table, request, saved, work, keep=bool(state), by_lead=bool(report)
            )
        if out:
            _write_table(result.table, out)
        if report:
            from gmpp.applied.report.notebook import write_report  # It loads Jupyter.

            write_report(result, report, template)
        if state:
            replace(next_state, missing=list(dialect.marks)).save(state)
    return result


def with_features_listed(request: Request, table: Table) -> Request:
    """One name that is no column's is "none", or several names with commas between."""
    match request.features:
        case [names] if folded(names) not in map(folded, table.names):
            return replace(request, features=[] if names == "none" else split(names) or [names])
    return request


def open_source(source: object, dialect: Dialect, wanted: Request | Plan) -> Table:
    if isinstance(source, str | os.PathLike):
        return open_table(source, dialect, likely_columns(wanted))
    return frame_table(source, dialect, wanted.target)


def _write_table(table: pd.DataFrame, out: Path) -> None:
    if out != _STANDARD_OUTPUT:
        with atomic_write(out) as file:
            write_csv(table, file)
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        write_csv(table, sys.stdout.buffer)
    else:  # As in a notebook.
        write_csv(table, file := io.BytesIO())
        sys.stdout.write(file.getvalue().decode())


def _check_files(source: object, files: Files) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    taken = {"the input": Path(source)} if isinstance(source, str | os.PathLike) else {}
    if files.template:
        _check_template(files.template, files.report)
        taken[option("template")] = files.template
    out = None if files.out == _STANDARD_OUTPUT else files.out
    for name, path in ("state", files.state), ("out", out), ("report", files.report):
        if path is None or str(path) == os.devnull:
            continue
        output = option(name, str(path))
        if path.is_dir():
            raise ValueError(f"{output} is a folder; name a file")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"{output}: the folder does not exist; create it first")
        if path.is_file() and not os.access(path, os.W_OK):
            raise ValueError(f"{output} is read-only; allow writing, or name another file")
        for role, other in taken.items():
            if _same_file(path, other):
                raise ValueError(f"{output} would overwrite {role}; name another file")
        taken[option(name)] = path


def _same_file(a: Path, b: Path) -> bool:
    """Where the system ignores the letters' case, two names that differ can be one file."""
    return a.samefile(b) if a.is_file() and b.is_file() else a.resolve() == b.resolve()


def _check_template(template: Path, report: Path | None) -> None:
    import nbformat

    if not (report and template.is_file()):
        needs = f"needs a notebook that exists, and {option('report')}"
        raise ValueError(f"{option('template')} {needs}")
    try:
        nbformat.read(template, as_version=4)
    except (nbformat.ValidationError, ValueError, TypeError, AttributeError):
        cure = f"{option('report', 'mine.ipynb')} writes one to edit"
        raise ValueError(f"{option('template', str(template))} is not a notebook; {cure}") from None
