"""The command line: arguments in, exit status out."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from gmpp import __version__
from gmpp.applied.options import spelt_as_flags
from gmpp.applied.plan import split
from gmpp.applied.tables.dates import ORDERS
from gmpp.base.checks import LONGEST

_SOME_SERIES_FAILED = 3  # An exit status. A mistake has 1, and a wrong option 2.

_COMMANDS = {
    "forecast": (
        "forecast a column of a file from its past and from other columns",
        "gmpp forecast sales.csv --target sales --horizon 12",
        "gmpp forecast stores.csv --target sales --id store --horizon 7 --out next-week.csv",
        "gmpp forecast sales.xlsx --target sales --features price,promo --lags 1,7 --report r.html",
        "gmpp forecast today.csv --target sales --time date --state sales.gmpp",
    ),
    "combine": (
        "combine the forecasts in a file's other columns into one",
        "gmpp combine models.csv --target load",
        "gmpp combine quantiles.csv --target load --quantile 0.1,0.5,0.9",
        "gmpp combine models.csv --target load --features gam,gbm --state load.gmpp --out mix.csv",
    ),
    "reproduce": (
        "run the notebooks, and write their figures and numbers",
        "gmpp reproduce --list",
        "gmpp reproduce experiment -p steps 3000 -p seeds 1,2 --out results",
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def _names(text: str) -> list[str]:
    if not (names := split(text)):
        raise argparse.ArgumentTypeError("name at least one column")
    return names


def _numbers(text: str) -> list[float]:
    """What each option allows is checked in `Request.of`, as it is for a call from Python."""
    try:
        return [int(n) if n.strip().isdecimal() else float(n) for n in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def _steps(text: str) -> int:
    if not (text.strip().isdecimal() and 1 <= int(text) <= LONGEST):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {LONGEST}")
    return int(text)


def _lags(text: str) -> list[int]:
    return [_steps(lag) for lag in text.split(",")]


def _bounds(text: str) -> list[float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers A,B")
    return _numbers(text)


def _seasons(text: str) -> list[float]:
    return [1] if text == "none" else _numbers(text)


def _level(text: str) -> float:
    try:
        return float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share, such as 0.8") from None


def _add_job_options(parser: argparse.ArgumentParser, forecasting: bool) -> None:
    """Each option has the name of an argument of `gmpp.forecast` or `gmpp.combine`."""
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add = parser.add_argument
    add("frame", metavar="FILE", help="CSV, TSV or xlsx; - reads standard input")
    add("--target", required=True, metavar="COLUMN", help="the outcomes")
    reach = "forecast H steps ahead" if forecasting else "use only outcomes H or more rows old"
    add("--horizon", type=_steps, metavar="H", help=f"{reach}; default 1")
    times = "the times, or A,B if in parts; default: the first with dates; none keeps the order"
    add("--time", metavar="COLUMN", help=times)
    add("--id", metavar="COLUMN", help="the name of each row's series, in a table of many")
    role = "known before the outcome, or none" if forecasting else "of forecasts"
    add("--features", type=_names, metavar="A,B", help=f"columns {role}; default: all with numbers")
    add("--level", type=_level, metavar="0.9", help="the intervals' coverage")

    add = parser.add_argument_group("the model").add_argument
    if forecasting:
        point = "forecast each row's median, the default, or its mean; only means can be added up"
        add("--point", choices=("median", "mean"), help=point)
        earlier = "also use the outcomes so many steps earlier"
        add("--lags", type=_lags, metavar="1,7", help=earlier)
        steps = "the steps in one season or two, or none; default: from the calendar"
        add("--season", type=_seasons, metavar="24,168", help=steps)
        add("--allow-negative", help="go below 0 although no outcome has", **switch)
    else:
        levels = "combine forecasts of a quantile; several take the columns named for each"
        add("--quantile", type=_numbers, metavar="0.1,0.9", help=levels)
        add("--debias", help="correct a bias that the experts share", **switch)
    add("--model", choices=("auto", "paper"), help="tuning-free (the default), or as in the paper")
    add("--bounds", type=_bounds, metavar="A,B", help="the outcomes' range, for --model paper")
    if forecasting:
        loss = "for --model paper; log needs no bounds, and gives intervals"
        add("--loss", choices=("square", "log"), help=loss)

    add = parser.add_argument_group("outputs and running").add_argument
    add("--out", default="-", metavar="FILE", help="write the CSV here, not to standard output")
    add("--report", metavar="FILE.html", help="a page of figures; .ipynb for a notebook")
    add("--template", metavar="FILE.ipynb", help="an edited notebook for --report")
    add("--state", metavar="FILE", help="resume from this file, and update it")
    gaps = "take a far-off time, or a gap after the state's end, as meant"
    add("--allow-gaps", action="store_true", help=gaps)
    add("--jobs", type=int, metavar="N", help="processes for --id; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run the series of --id on a Dask cluster")

    add = parser.add_argument_group("reading the file (worked out unless ambiguous)").add_argument
    marks = "marks for a missing value, such as -99; dash=0 or nil=0 reads one as a number"
    add("--missing", type=split, metavar="A,B", help=marks)
    add("--encoding", metavar="NAME", help="such as cp1251")
    tabs = {"tab": "\t", "\\t": "\t"}
    add("--delimiter", type=lambda c: tabs.get(c, c), metavar="CHAR", help="one character, or tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=ORDERS, help="of day, month and year in 01/02/03")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_reproduce_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a name or a number; default: all")
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter; write a list as 1,2,3",
    )
    folder = "default: figures, or results where -p would change a clone's own figures"
    add("--out", type=Path, metavar="DIR", help=folder)
    add("--list", action="store_true", help="list the notebooks and their parameters")


def _parser() -> argparse.ArgumentParser:
    def page(*examples: str) -> dict[str, Any]:
        epilog = "\n  ".join(["examples:", *examples])
        form = argparse.RawDescriptionHelpFormatter
        return {"epilog": epilog, "formatter_class": form, "allow_abbrev": False}

    firsts = (examples[0] for _, *examples in _COMMANDS.values())
    parser = _Parser("gmpp", description="Online forecasting with expert advice.", **page(*firsts))
    parser.add_argument("--version", action="version", version=f"gmpp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (purpose, *examples) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, **page(*examples))
        if name == "reproduce":
            _add_reproduce_options(command)
        else:
            _add_job_options(command, name == "forecast")
    return parser


def _run(command: str, **options: Any) -> int:
    if command == "reproduce":
        from gmpp.experiments.runner.reproduce import listing, reproduce  # It loads Jupyter.

        if options["list"]:
            print(listing(options["notebooks"]))
        else:
            reproduce(options["notebooks"], dict(options["parameter"]), options["out"])
        return 0

    from gmpp.applied.pipeline.api import SeriesFailed, combine, forecast  # It loads Numba.

    with warnings.catch_warnings(action="ignore", category=SeriesFailed):  # The summary says so.
        result = (forecast if command == "forecast" else combine)(**options)
    print(result.summary, file=sys.stderr)
    return _SOME_SERIES_FAILED if result.failed else 0


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with spelt_as_flags():
            return _run(**vars(_parser().parse_args(arguments)))
    except KeyboardInterrupt:
        print("gmpp: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("gmpp: out of memory; try fewer rows, series or steps ahead", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            hint = "; check the path" if isinstance(error, FileNotFoundError) else ""
            message = f"{error.filename}: {error.strerror}{hint}"
        print("gmpp:", *message.splitlines(), file=sys.stderr)
        return 1
