"""The grammar of dates: which characters of a cell hold the year, the month and so on.

It works on a cell's *shape*, in which every digit is a 0. A long column has only a few shapes, so
each is worked out once. The same layouts serve to read dates and to write them.
"""

import re
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from .numbers import FOOTNOTE
from .words import ZONES, number_of, plain

ORDERS = ("dmy", "mdy", "ymd")
LONGEST = 80  # Characters.
GRAINS = ("year", "half", "quarter", "month", "week", "day", "hour")  # From coarse to fine.


class Field(NamedTuple):
    role: str
    start: int
    stop: int
    value: float | None = None  # Of a word or a sign. Digits are read from each cell.


Layout: TypeAlias = dict[str, Field]  # By role.

_CLOCK = re.compile(
    r"(?:(?<![\d:])|(?<=0000:))(?P<hour>00?)(?=:00|h00|\s*[ap]\.?m\b)"
    r"(?:[:h](?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?)?(?!\d)"
    r"(?:\s*(?P<noon>[ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
_PACKED_CLOCK = re.compile(  # After a whole date, as in 2024013109 and 2024-01-31 09.30.
    r"(?:0{8}[t :_-]?|.{6,}[t _])"
    r"(?P<hour>00)(?:[.:-]?(?P<minute>00)(?:[.:-]?(?P<second>00))?)?h?(?![\d:])",
    re.IGNORECASE,
)
_ZONE = re.compile(
    rf"\s*\(?(?P<zone>(?P<name>(?:{'|'.join(ZONES)})(?![a-z/]))?"
    r"(?:(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?![\d:]))?)\)?"
    r"(?:\s*(?:\[[\w/+-]+\]|\([a-z /]+\)|[a-z]+/[a-z_/]+|(?-i:[A-Z]{2,4}T$)))?",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"0+|[年月日第]|[^\W\d_]+(?:-feira)?")
_PUNCTUATION = re.compile(r"[\s.,/'’_()°º–-]*(?::\s*)?")
_LEAD = re.compile(r"(?i)w/[cbe]|week[ -](?:end|beginn|start|commenc)\w*|week of")
_ZONED_DAY = re.compile(r"0000-00-00(?=Z$|[-+]00:00$)")
_RANGE = re.compile(r"\s+(?:to|bis)\s+|\s*[-–/]\s*")

_UNITS = {  # Words that say what the number beside them counts.
    "quarter": "q qtr quarter quartal t trim trimestre k kv kvartal kwartaal кв квартал 季度",
    "half": "h s half hj halbjahr sem semester semestre",
    "week": "w wk week kw cw woche semaine semana settimana uke uge vecka",
    "month": "m month",
    "year": "fy cy ay year gj",
}
_UNIT_OF = {plain(word): unit for unit, words in _UNITS.items() for word in words.split()}
_ORDINALS = {"st", "nd", "rd", "th"}
_FILLERS = {"t", "of", "at", "de", "del", "er", "um", "uhr", "a", "r", "г", "года"}
_FILLERS |= {"d", "den", "gada", "g", "р", *map(plain, "年月日第년월일")}

# What the numbers stand for, by their pattern: Y is a year, n has one or two digits, and M, Q, H
# and W are a month, quarter, half or week that a word has made plain.
_ROLES = {
    "Y": {"": "year"},
    "YY": {"": "year next_year"},
    "Yn": {"month": "year month", "fiscal": "year next_year", "week": "year week"},
    "nY": {"month": "month year", "week": "week year"},
    "Ynn": {"": "year month day"},
    "nnY": {"dmy": "day month year", "mdy": "month day year"},
    "nnn": {"dmy": "day month year", "mdy": "month day year", "ymd": "year month day"},
    "nMY": {"": "day month year"},
    "nMn": {"": "day month year", "ymd": "year month day"},
    "MnY": {"": "month day year"},
    "Mnn": {"": "month day year"},
    "YMn": {"": "year month day"},
    "YnM": {"": "year day month"},
    "YWn": {"week": "year week week_day"},
}
for _letter, _unit in {"M": "month", "Q": "quarter", "H": "half", "W": "week"}.items():
    _name = "week" if _letter == "W" else ""
    for _year in "Yn":
        _ROLES[_year + _letter] = {_name: f"year {_unit}"}
        _ROLES[_letter + _year] = {_name: f"{_unit} year"}
        if _letter in "QH":
            _ROLES[f"Y{_year}{_letter}"] = {"": f"year next_year {_unit}"}
            _ROLES[f"{_letter}Y{_year}"] = {"": f"{_unit} year next_year"}
del _ROLES["nM"]  # 24-Jan is more often a day with no year.
_PACKED = {5: (4, 1), 6: (4, 2), 8: (4, 2, 2)}  # The widths of the parts in one run of digits.


def shape_of(cell: str) -> str:
    return re.sub(r"[0-9０-９]", "0", cell.strip())


def grain(layout: Layout) -> int:
    """The finest unit in a layout, as a place in GRAINS."""
    return max(i for i, unit in enumerate(GRAINS) if unit in layout)


@lru_cache(4096)
def layouts(shape: str) -> dict[str, Layout]:
    """The ways to read a shape, by name. There are none if it is no date.

    >>> {name: list(layout) for name, layout in layouts("00/00/0000").items()}
    {'dmy': ['day', 'month', 'year'], 'mdy': ['month', 'day', 'year']}
    """
    if len(shape) > LONGEST or "0" not in shape:
        return {}
    if found := _one_date(shape) or _one_date(FOOTNOTE.sub("", shape)):
        return found
    for dash in _RANGE.finditer(shape, 5):  # A period from one date to another counts as its start.
        first, last = _one_date(shape[: dash.start()]), _one_date(shape[dash.end() :])
        if first and last and all({"day", "hour"} & {*way} for way in (first | last).values()):
            end = {"end": Field("end", dash.end(), len(shape), 0)}
            return {name: layout | end for name, layout in first.items()}
    return {}


def _one_date(shape: str) -> dict[str, Layout]:
    shape = _LEAD.sub(lambda lead: " " * len(lead[0]), shape)
    clocks = _CLOCK.search(shape), _ZONED_DAY.match(shape), _PACKED_CLOCK.match(shape)
    return next(filter(None, (_date_beside(clock, shape) for clock in clocks)), {})


def _date_beside(match: re.Match[str] | None, shape: str) -> dict[str, Layout]:
    """The layouts of a shape, if its time of day is where a match has it."""
    clock, rest = _time_of_day(match, shape)
    if clock and not rest.strip():
        return {"": clock}
    if not _PUNCTUATION.fullmatch(_TOKEN.sub("", rest)) or not (parts := _parts(rest)):
        return {}
    numbers, others = parts
    pattern = "".join(field.role for field in numbers)
    if len(numbers) > 1 and not _is_set_off_as_a_date(rest, pattern, numbers):
        return {}
    found = {}
    for name, roles in _ROLES.get(pattern, {}).items():
        pairs = zip(roles.split(), numbers, strict=True)
        layout = {role: number._replace(role=role) for role, number in pairs}
        has_year = layout["year"].stop - layout["year"].start in (2, 4)
        if has_year and ("day" in layout or not clock):
            found[name] = layout | others | clock
    if "week" in found:
        found["plain week"] = found["week"]
    return found


def _time_of_day(clock: re.Match[str] | None, shape: str) -> tuple[Layout, str]:
    """The fields of the time and its zone, and the shape with blanks in their place."""
    zone = clock and _ZONE.match(shape, clock.end())
    if not clock or not zone:
        return {}, shape
    words = {"noon": 12 if clock.groupdict().get("noon") in ("p", "P") else 0, "zone": 0}
    words |= {"sign": 1 if zone["sign"] == "+" else -1}
    values = {**words, "name": ZONES.get((zone["name"] or "").lower())}
    fields = {
        role: Field(role, *match.span(role), values.get(role))
        for match in (clock, zone)
        for role, text in match.groupdict().items()
        if text
    }
    start, stop = min(field.start for field in fields.values()), zone.end()
    return fields, shape[:start] + " " * (stop - start) + shape[stop:]


def _parts(shape: str) -> tuple[list[Field], Layout] | None:
    """The numbers and month names in order, each with its letter as its role; and other words."""
    numbers: list[Field] = []
    units: list[tuple[str, int]] = []  # Each with the count of numbers before it.
    others: Layout = {}
    tokens = list(_TOKEN.finditer(shape))
    for token in tokens:
        word, (start, stop) = plain(token[0]), token.span()
        dotted = stop + 1 if shape[stop : stop + 2] in (". ", ".,") else stop
        if word[:1] == "0":
            widths = _PACKED.get(len(word), (len(word),))
            for width in widths:
                letter = {4: "Y", 2: "n", 1: "Q" if len(widths) > 1 else "n"}.get(width, "?")
                numbers.append(Field(letter, start, start + width))
                start += width
        elif word in _ORDINALS and numbers:
            others["ordinal"] = Field("ordinal", start, stop, 0)
        elif word in _FILLERS and (word != "t" or len(numbers) == 3):
            continue
        elif word in _UNIT_OF:
            units.append((_UNIT_OF[word], len(numbers)))
        elif token is tokens[0] and len(tokens) > 3 and _is_weekday(word, tokens):
            others["weekday"] = Field("weekday", start, dotted, 0)
        elif month := number_of("months", word):
            numbers.append(Field("M", start, dotted, month))
        elif number_of("days", word):
            others["weekday"] = Field("weekday", start, dotted, 0)
        else:
            return None
    for unit, place in units:  # A unit belongs to the number after it, or else to the one before.
        widths = {"year": (2, 4), "quarter": (1,), "half": (1,)}.get(unit, (1, 2))
        near = [i for i in (place, place - 1) if 0 <= i < len(numbers)]
        fits = [i for i in near if numbers[i].stop - numbers[i].start in widths]
        if not fits:
            return None
        numbers[fits[0]] = numbers[fits[0]]._replace(role=unit[0].upper())
    return numbers, others


def _is_weekday(word: str, tokens: list[re.Match[str]]) -> bool:
    """Whether a first word is a weekday. "mar" is Tuesday only if a whole date comes after it."""
    numbers = sum(token[0][0] == "0" for token in tokens)
    named = any(token[0][0] != "0" and number_of("months", token[0]) for token in tokens[1:])
    return numbers + named >= 3 and bool(number_of("days", word))


def _is_set_off_as_a_date(shape: str, pattern: str, numbers: list[Field]) -> bool:
    """Not as in "10 20 30", "2020.5" or "1,2024"."""
    between = shape[numbers[0].stop : numbers[1].start]
    if pattern == "Mn" and numbers[0].value:
        return bool(re.fullmatch(r"\.?(?:[-/ ]| ?['’]|)", between))
    if pattern == "Yn" and between == ".":
        return numbers[1].stop - numbers[1].start == 2
    if pattern.strip("Yn"):
        return True
    return "," not in between and (between != " " or pattern in ("Ynn", "nnY"))
