"""`gmpp reproduce`: finding the chapters, checking their parameters, and running them."""

import ast
import difflib
import importlib.util
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import nbformat
import papermill

from gmpp.experiments.runner.execution import FOLDER, execute, literal
from gmpp.experiments.runner.record import record

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

Value: TypeAlias = "bool | int | float | str | list[Value] | None"


class Parameter(NamedTuple):
    """A line of a notebook's `parameters` cell."""

    default: Value
    comment: str


def _unknown(what: str, name: str, known: Sequence[str]) -> ValueError:
    nearest = difflib.get_close_matches(name, known, 1, 0)
    hint = f"the nearest is {nearest[0]!r}" if nearest else "it has none"
    return ValueError(f"there is no {what} {name!r}; {hint} (see gmpp reproduce --list)")


def find(names: Sequence[str]) -> list[Path]:
    """Chapters by name or number, or notebooks by path. No names means every chapter."""
    chapters = {path.stem[3:]: path for path in sorted(FOLDER.glob("[0-9][0-9]_*.ipynb"))}

    def one(name: str) -> Path:
        if name.endswith(".ipynb") and Path(name).is_file():
            return Path(name)
        for title, path in chapters.items():
            if name in (title, path.stem, path.name) or name.zfill(2) == path.stem[:2]:
                return path
        raise _unknown("notebook", name, list(chapters))

    return [one(name) for name in names] or list(chapters.values())


def parameters(notebook: Path) -> dict[str, Parameter]:
    """Each parameter's default and its comment. The output folder is not among them."""
    found = papermill.inspect_notebook(literal(notebook))
    found.pop("out", None)
    defaults = {name: ast.literal_eval(line["default"]) for name, line in found.items()}
    return {name: Parameter(defaults[name], line["help"]) for name, line in found.items()}


def convert(name: str, text: str, default: Value) -> Value:
    """A value from the command line, in the type of the parameter's default.

    A default of None stands for a number that the notebook works out, such as the paper's η.
    """
    if isinstance(default, list):
        text = text.strip()
        items = (text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text).split(",")
        return [convert(name, item.strip(" '\""), default[0]) for item in items]
    try:
        if default is None:
            return None if text.lower() in ("none", "paper") else float(text)
        if isinstance(default, bool):
            return _TRUTHS[text.lower()]
        if isinstance(default, int) and float(text).is_integer():
            return int(float(text))
        return type(default)(text)
    except (KeyError, ValueError):
        kinds = {bool: "true or false", int: "a whole number"}
        kind = kinds.get(type(default), "a number")
        raise ValueError(f"the parameter {name} must be {kind}, not {text!r}") from None


def listing(names: Sequence[str]) -> str:
    lines = []
    for notebook in find(names):
        lines.append(notebook.stem)
        for name, (default, comment) in parameters(notebook).items():
            lines.append(f"  {f'{name} = {default!r}':<34} {comment}")
    return "\n".join(lines)


def _missing(notebook: Path) -> str:
    """What a notebook needs of the optional packages, if it is not installed."""
    needs = nbformat.read(notebook, 4).metadata.get("gmpp", {}).get("needs", [])
    return " ".join(name for name in needs if importlib.util.find_spec(name) is None)


def check(notebook: Path, values: Mapping[str, Value]) -> None:
    """Run the cells tagged "checks" here, so that a bad value is refused without a kernel."""
    scope = {name: default for name, (default, _) in parameters(notebook).items()} | dict(values)
    for cell in nbformat.read(notebook, 4).cells:
        if cell.cell_type == "code" and "checks" in cell.metadata.get("tags", []):
            try:
                exec(cell.source, scope)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{notebook.stem}: {error}") from None


def _plan(names: Sequence[str], settings: Mapping[str, str]) -> dict[Path, dict[str, Value]]:
    """The notebooks to run, each with the checked values of those settings that it has."""
    defaults = {notebook: parameters(notebook) for notebook in find(names)}
    known = sorted({name for own in defaults.values() for name in own})
    for name in settings.keys() - known:
        raise _unknown("parameter", name, known)
    jobs = {}
    for notebook, own in defaults.items():
        if missing := _missing(notebook):
            message = f"{notebook.stem} needs more packages: pip install {missing}"
            if names:
                raise ValueError(message)
            print(f"Skipped: {message}", file=sys.stderr)
            continue
        given = {name: text for name, text in settings.items() if name in own}
        jobs[notebook] = {name: convert(name, given[name], own[name].default) for name in given}
        check(notebook, jobs[notebook])
    return jobs


def _report_reach(name: str, jobs: Mapping[Path, Mapping[str, Value]]) -> None:
    """Say so if a setting reaches only some of the notebooks."""
    reached = [notebook.stem for notebook, values in jobs.items() if name in values]
    missed = [notebook.stem for notebook, values in jobs.items() if name not in values]
    if missed:
        reach = f"only {', '.join(reached)}" if reached else "no notebook that runs"
        print(f"Note: {name} reaches {reach}; it is not in {', '.join(missed)}", file=sys.stderr)


def _default_folder(names: Sequence[str], settings: Mapping[str, str]) -> Path:
    """In a clone, figures/ is for the chapters at their defaults: the report is built from it."""
    in_a_clone = Path("paper/report.typ").is_file() and Path("figures/runs.csv").is_file()
    if in_a_clone and (settings or any(name.endswith(".ipynb") for name in names)):
        print("Note: writing to results/, to leave this clone's figures/ alone", file=sys.stderr)
        return Path("results")
    return Path("figures")


def reproduce(names: Sequence[str], settings: Mapping[str, str], out: Path | None = None) -> None:
    """Run notebooks, each with those of the settings that it has. All are checked first."""
    jobs = _plan(names, settings)
    out = out or _default_folder(names, settings)
    for notebook in jobs:
        if (out / notebook.name).resolve() == notebook.resolve():
            raise ValueError(f"--out {out} would overwrite {notebook.name}; name another folder")
    for name in settings:
        _report_reach(name, jobs)

    out.mkdir(parents=True, exist_ok=True)
    for number, (notebook, values) in enumerate(jobs.items(), 1):
        target, start = out / notebook.name, time.monotonic()
        print(f"[{number}/{len(jobs)}] {notebook.stem}", file=sys.stderr)
        execute(notebook, target, values | {"out": str(out.resolve())}, sys.stderr.isatty())
        seconds = time.monotonic() - start
        record(out, notebook.stem, values, seconds)
        print(f"      done in {seconds:.0f} s: {target}", file=sys.stderr)
