"""A table's features as numbers, and those numbers as a model's inputs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gmpp.applied.tables.header import folded
from gmpp.applied.tables.table import Table
from gmpp.base.arrays import Integers, Matrix, Vector
from .roles import check_width, filled

MOST_CATEGORIES = 24
_FIRST_ROWS = 30  # A category that appears among these has its indicator from the start.


class Inputs(NamedTuple):
    values: Matrix  # With no blanks.
    names: list[str]
    joins: Integers  # For each input, the first row whose forecast uses it.


def extended_categories(table: Table, name: str, known: list[str]) -> list[str]:
    """The categories that are known, and then a column's new ones."""
    texts = map(folded, pd.unique(table.categories(table.find(name))))
    categories = [text for text in dict.fromkeys([*known, *texts]) if text]
    if len(categories) > max(MOST_CATEGORIES, len(known)):
        counted = " with the state's" if known else ""
        raise ValueError(
            f"the column {name!r} has {len(categories):,} different texts{counted}, and at most "
            f"{MOST_CATEGORIES} can be categories; group them, or leave the column out"
        )
    return categories


def read_features(
    table: Table, names: list[str], categories: dict[str, list[str]], absent: set[str]
) -> Matrix:
    """Some columns, of which the `absent` are blank. A category is read as its place in a list."""
    features = np.full((len(table), len(names)), np.nan)
    for k, name in enumerate(names):
        if name in absent:
            continue
        if name in categories:
            codes, texts = pd.factorize(table.categories(table.find(name)))
            places = {text: place for place, text in enumerate(categories[name])}
            features[:, k] = np.array([places.get(folded(text), np.nan) for text in texts])[codes]
        else:
            features[:, k] = table.numbers(table.find(name))
    return features


def model_inputs(
    features: Matrix, names: list[str], categories: dict[str, list[str]], end: int
) -> Inputs:
    """The inputs of a series that has outcomes up to the row `end`.

    A column with no numbers is left out. A blank is a category too, and each category but the first
    to appear has an indicator. It joins after the category's first row, so that a new category
    changes no earlier forecast.
    """
    found: list[tuple[str, Vector, int | None, int]] = []  # Name, column, category and joining row.
    for name, values in zip(names, features.T, strict=True):
        if name in categories:
            codes, texts = np.nan_to_num(values, nan=-1), [*categories[name], ""]
            for row in np.sort(np.unique(codes[:end], return_index=True)[1])[1:].tolist():
                code, join = int(codes[row]), 0 if row < _FIRST_ROWS else row + 1
                found.append((f"{name} = {texts[code]}", codes, code, join))
        elif not np.isnan(values).all():
            found.append((name, values, None, 0))
    check_width(len(found))

    inputs = np.empty((len(features), len(found)))
    for j, (_, values, category, _) in enumerate(found):
        inputs[:, j] = filled(values) if category is None else values == category
    return Inputs(inputs, [name for name, *_ in found], np.array([row for *_, row in found], int))
