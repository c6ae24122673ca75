"""The words in dates: months, weekdays and time zones."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import chain

LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs sk sl hu ro ca el tr ru uk bg et lv"

ZONES = {  # Hours ahead of UTC.
    **{"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "ist": 5.5, "hkt": 8},
    **{"sgt": 8, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11},
    **{"nzst": 12, "nzdt": 13, "brt": -3, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6},
    **{"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10},
}
SHARED_ZONES = {"ist", "cst", "ast"}  # Several parts of the world use each of these names.

_OF = re.compile("^(?:de |d’)")  # Catalan writes "of April".
_OLDER_MONTHS = {"mrz": 3, "maerz": 3, "janner": 1, "setiembre": 9}


def plain(word: str) -> str:
    """A word in lower case, without accents or a final point."""
    letters = unicodedata.normalize("NFKD", word.casefold().rstrip("."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _lists(kind: str, language: str) -> list[list[str]]:
    """A language's names for the "months" or the "days", in each of their forms."""
    from babel import Locale  # Most files have no such names.

    forms = getattr(Locale(language), kind)
    lists = [
        [_OF.sub("", name).rstrip(".") for _, name in sorted(forms[context][width].items())]
        for width in ("abbreviated", "wide")
        for context in ("stand-alone", "format")
    ]
    lengths = (3, 4, 5, 2) if kind == "days" else (3, 4, 5)
    return lists + [[name[:length] for name in lists[-1]] for length in lengths]


@cache
def _numbers(kind: str, language: str) -> dict[str, int]:
    """The number of each name. A short form that two names share is left out."""
    found: dict[str, int] = {}
    for names in _lists(kind, language):
        words = [plain(name) for name in names]
        found = {word: n for n, word in enumerate(words, 1) if words.count(word) == 1} | found
    return _OLDER_MONTHS | found if (kind, language) == ("months", "de") else found


def number_of(kind: str, word: str) -> int:
    """The number of a month, or of a weekday from Monday as 1. It is 0 for any other word."""
    word = plain(word)
    return next((n for code in LANGUAGES.split() if (n := _numbers(kind, code).get(word))), 0)


def language_of(seen: Mapping[str, Collection[str]]) -> str:
    """The language of some names of "months" and "days", taken together.

    Many languages share January and February, so the weekdays, accents and letter case all count.

    >>> language_of({"months": ["januar"], "days": ["mandag"]}), language_of({"months": ["Januar"]})
    ('da', 'de')
    """
    words = [(kind, word.rstrip(".")) for kind, own in seen.items() for word in set(own)]

    def fit(code: str) -> tuple[int, int, int]:
        known = sum(plain(word) in _numbers(kind, code) for kind, word in words)
        forms = {kind: [*chain(*_lists(kind, code)[:4])] for kind in seen}  # Not those cut short.
        spelt = sum(word.casefold() in map(str.casefold, forms[kind]) for kind, word in words)
        return known, spelt, sum(word in forms[kind] for kind, word in words)

    if fit("en")[0] == len(words):
        return "en"
    return max(LANGUAGES.split(), key=fit)


def names_like(kind: str, seen: Sequence[str], language: str) -> list[str]:
    """All of a language's names, in the form and letter case of those seen."""
    words = {plain(word) for word in seen}
    forms = _lists(kind, language)
    names = max(forms, key=lambda names: len(words & {*map(plain, names)}))
    if any(word.endswith(".") for word in seen):
        names = [name if name in forms[2] else f"{name}." for name in names]
    case = str.upper if seen[0].isupper() else str.lower if seen[0].islower() else str.capitalize
    own = {_numbers(kind, language).get(plain(word)): word for word in seen}
    return [own.get(number, case(name)) for number, name in enumerate(names, 1)]
