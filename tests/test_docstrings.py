"""The docstring of each public name describes its arguments and result, and has an example."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

PACKAGES = "gmpp", "gmpp.reference", "gmpp.theory", "gmpp.experiments", "gmpp.io"
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in map(import_module, PACKAGES)
    for name in package.__all__
}
PUBLIC["gmpp.auto.river.RiverRegressor"] = import_module("gmpp.auto.river").RiverRegressor


def is_loss(kind):
    """The `Loss` protocol describes the methods of every loss."""
    return hasattr(kind, "substitute")


METHODS = {
    method.__qualname__: method
    for kind in PUBLIC.values()
    if inspect.isclass(kind) and not is_loss(kind)
    for name, method in inspect.getmembers(kind, inspect.isroutine)
    if not name.startswith("_") and str(getattr(method, "__module__", "")).startswith("gmpp.")
}
WITH_EXAMPLES = {
    name: inspect.getdoc(thing)
    for name, thing in (PUBLIC | METHODS).items()
    if ">>> " in (inspect.getdoc(thing) or "")
}


def described(docstring):
    """The names under Args or Attributes that have an entry of their own."""
    sections = re.findall(r"^(?:Args|Attributes):\n((?:    .*\n|\n)+)", docstring + "\n", re.M)
    return set(re.findall(r"^    \**(\w+)(?: \(.*\))?: \S", "".join(sections), re.M))


def missing_from(thing, example=True):
    docstring, signature = inspect.getdoc(thing) or "", inspect.signature(thing)
    missing = sorted(signature.parameters.keys() - described(docstring) - {"self"})
    if not docstring:
        missing.append("a docstring")
    if example and ">>> " not in docstring:
        missing.append("an example")
    returns = inspect.isroutine(thing) and signature.return_annotation not in (None, "None")
    if example and returns and not re.search(r"^(Returns|Yields):", docstring, re.M):
        missing.append("Returns")
    return missing


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name(name):
    assert missing_from(PUBLIC[name]) == []


@pytest.mark.parametrize("name", METHODS)
def test_a_public_method(name):
    assert missing_from(METHODS[name], example=False) == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs_in_an_empty_file(name, tmp_path, monkeypatch):
    """pytest's own doctests check the outputs, but lend an example the names in its module."""
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_examples(WITH_EXAMPLES[name])
    exec("".join(example.source for example in examples), {"__name__": "__main__"})


def test_the_check_finds_what_is_missing():
    def function(a, b, c, d, e, *rest) -> int:
        """It speaks of b, but not under Args.

        Args:
            a: It is described, over
                c: two lines.
            d, e: They share an entry.
            *rest: It is described.
        """

    assert missing_from(function) == ["b", "c", "d", "e", "an example", "Returns"]
