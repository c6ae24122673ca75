"""A Sphinx extension that gives each type as the source writes it, with a link for each of ours.

Sphinx's own way expands an alias, and NumPy's `ArrayLike` then fills three lines.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from typing import NamedTuple

from sphinx.application import Sphinx
from sphinx.ext.napoleon import GoogleDocstring

NAME = re.compile(r"""(?<![\w'"])([A-Za-z_][\w.]*)""")


class Definition(NamedTuple):
    """Where the package defines a class or an alias of a type."""

    module: str
    name: str
    node: ast.ClassDef | ast.AnnAssign

    @property
    def path(self) -> str:
        return f"{self.module}.{self.name}"


@cache
def definition(module: str, name: str) -> Definition | None:
    """The type of ours, if any, that a name in a module stands for, through its imports."""
    home = import_module(module)
    owner, _, attribute = name.rpartition(".")
    if owner:
        other = getattr(getattr(home, owner, None), "__name__", "")
        return definition(other, attribute) if other.startswith("gmpp.") else None
    for node in ast.walk(ast.parse(inspect.getsource(home))):
        match node:
            case (
                ast.ClassDef(name=found)
                | ast.AnnAssign(target=ast.Name(id=found), annotation=ast.Name(id="TypeAlias"))
            ) if found == name:
                return Definition(module, name, node)
            case ast.ImportFrom(names=names) if name in (alias.name for alias in names):
                other = resolve_name("." * node.level + (node.module or ""), home.__package__)
                return definition(other, name) if other.startswith("gmpp") else None
    return None


def linked(written: str, module: str) -> str:
    """A type in reStructuredText, with a link for each name that the package defines."""
    parts = []
    for part in filter(None, NAME.split(written)):
        if found := NAME.fullmatch(part) and definition(module, part):
            parts.append(f":py:obj:`{found.name} <{found.path}>`")
        else:
            parts.append(re.sub(r"([|*_`'])", r"\\\1", part))
    return r"\ ".join(parts)


def written_types(thing: Callable[..., object]) -> dict[str, tuple[str, str]]:
    """The type of each argument, and of "return", with the module that it is written in."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    try:
        [node] = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    except (OSError, TypeError):  # An attribute, or a function that a dataclass made.
        return {}
    types = {arg.arg: arg.annotation for arg in ast.walk(node.args) if isinstance(arg, ast.arg)}
    types["return"] = node.returns
    return {
        name: (ast.unparse(written).strip("'"), function.__module__)
        for name, written in types.items()
        if written
    }


def add_types(
    app: Sphinx, kind: str, name: str, thing: Callable[..., object], _: object, lines: list[str]
) -> None:
    if kind == "property":  # Napoleon would take all before a first colon for a type.
        lines[:] = GoogleDocstring(inspect.getdoc(thing) or "", app.config).lines()
    if kind not in ("class", "function", "method"):
        return
    lines[:] = [re.sub(r"^(:returns: )\*(.+?)\* --", r"\1\2:", line) for line in lines]  # Likewise.
    for argument, written in written_types(thing).items():
        field = ":returns:" if argument == "return" else f":param {argument}:"
        typed = ":rtype:" if argument == "return" else f":type {argument}:"
        for place, line in enumerate(lines):
            if line.startswith(field):
                end = next(
                    (i for i in range(place + 1, len(lines)) if not lines[i].startswith(" ")),
                    len(lines),
                )
                lines.insert(end, f"{typed} {linked(*written)}")
                break


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", add_types, priority=600)  # After napoleon.
    return {"parallel_read_safe": True}
