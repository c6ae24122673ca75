"""Dates as people write them."""

import re
import warnings
from typing import Any

import pandas as pd

ORDERS = ("dmy", "mdy", "ymd")
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+", re.IGNORECASE)
_SHORT = r"(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d{4}|\d\d)\b(.*)"  # The order of its parts is open.
# A month's name, with a year: "Jan 30" has none.
_NAMED = rf"(?=.*(?<![a-z]){_MONTH})(?:.*\d{{4}}.*|.*\d\D+\d.*|{_MONTH}(?:[-/]| ?')\d\d)"
_OTHER = (
    r"\d{4}[-/.年]\d\d?(?:[-/.月]\d.*)?|\d\d?[./-]\d{4}|\d{4}\W?[qwm]\d\d?|q\d\W?\d{4}|\d\d?:\d\d.*"
)
_DATE = re.compile(f"{_SHORT}|{_NAMED}|{_OTHER}", re.IGNORECASE)

# Spellings that pandas misreads or refuses, rewritten as ones that it knows.
_REWRITES = (
    (r"^(\d{4})[/.年](\d\d?)[/.月](\d\d?)日?", r"\1-\2-\3"),
    (r"^(\d\d?)[./-](\d{4})$", r"\2-\1"),
    (r"^(\d{4})\W?[m/](\d\d?)$", r"\1-\2"),
    (r"^q(\d)\W?(\d{4})$", r"\2Q\1"),
    (r"^(\d{4})\W?q(\d)$", r"\1Q\2"),
    (rf"^({_MONTH})(?:[-/]| ?')(\d\d)$", r"1 \1 \2"),
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)$", r"1970-01-01 \1"),
)


def looks_like_date(cell: str) -> bool:
    """Whether a cell is spelt as a date, and not as a number such as 2020.5."""
    cell = _WEEKDAY.sub("", cell.strip())
    return len(cell) < 64 and bool(_DATE.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d+", cell)


def _convert(cells: pd.Series, form: str) -> pd.Series:
    """Offsets are taken to UTC, and then dropped."""
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    return dates.dt.tz_localize(None).dt.as_unit("us")


def _year_first_or_named(cells: pd.Series) -> pd.Series:
    dates = _convert(cells, "ISO8601")
    rest = cells[dates.isna()]
    rest = rest[rest.map(looks_like_date).astype(bool)]
    weeks = rest.str.fullmatch(r"(?i)\d{4}\W?w\d\d?")
    for pattern, spelling in _REWRITES:
        rest = rest.str.replace(pattern, spelling, case=False, regex=True)
    mondays = rest[weeks].str.replace(r"(?i)\W?w", " ", regex=True) + " 1"
    return dates.fillna(_convert(mondays, "%G %V %u")).fillna(_convert(rest[~weeks], "mixed"))


def _in_order(parts: pd.DataFrame, order: str) -> pd.Series:
    day, month, year = (parts[(0, 2, 3)[order.index(letter)]] for letter in "dmy")
    century = year.map(lambda y: "" if len(y) == 4 else "19" if int(y) > 68 else "20")
    text = century + year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
    return _year_first_or_named(text + parts[4].str.removeprefix(","))


def readings(cells: Any, order: str | None) -> dict[str | None, pd.Series]:
    """The plausible readings of a column, by the order of day, month and year. NaT marks a fault.

    There is one, unless the column is ambiguous.
    """
    text = pd.Series([_WEEKDAY.sub("", cell.strip()) for cell in cells], dtype=object)
    short = text.map(re.compile(_SHORT).fullmatch).notna()
    others = _year_first_or_named(text[~short]).reindex(text.index)
    if not short.any():
        return {None: others}
    parts = text[short].str.extract(_SHORT)
    orders = [order] if order else ORDERS if (parts[3].str.len() == 2).all() else ORDERS[:2]
    trial = {o: _in_order(parts[:1000], o).isna().sum() for o in orders}  # A wrong order is slow.
    found = {
        o: others.fillna(_in_order(parts, o)) for o in orders if trial[o] == min(trial.values())
    }

    def merit(order: str) -> tuple[int, bool, bool]:
        dates, separator = found[order], parts[1].iloc[0]
        customary = order == "dmy" or separator == "-" or (order, separator) == ("mdy", "/")
        customary |= parts[3].nunique() == len(parts) > 1  # The last part may be the day.
        in_turn = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
        return -dates.isna().sum(), in_turn, customary

    best = [order for order in found if merit(order) == max(map(merit, found))]
    return {o: found[o] for o in best if o == best[0] or not found[o].equals(found[best[0]])}
