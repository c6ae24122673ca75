"""The API reference: a page for each public name, and for each type that those names mention."""

import ast
import inspect
from importlib import import_module

from generated import toctree
from written_types import NAME, Definition, definition, linked, written_types

PUBLIC = {
    "gmpp": "Models and functions",
    "gmpp.reference": "The paper in plain NumPy",
    "gmpp.theory": "Bounds and certificates",
    "gmpp.experiments": "Streams, rivals and sweeps",
    "gmpp.io": "Reading tables",
    "gmpp.auto.river": "With river",
}
TYPES = """Names of types
==============

These are short names that the other pages use. You never need to import one.
"""


def public(module: str) -> dict[str, object]:
    names = ["RiverRegressor"] if module == "gmpp.auto.river" else import_module(module).__all__
    return {f"{module}.{name}": getattr(import_module(module), name) for name in names}


def mentioned_types(things: list[object]) -> list[Definition]:
    """Our types that these functions and classes take or return, and those inside such aliases."""
    methods = [
        method
        for kind in filter(inspect.isclass, things)
        for name, method in inspect.getmembers(kind, inspect.isroutine)
        if not name.startswith("_")
    ]
    ours = [one for one in things + methods if str(one.__module__).startswith("gmpp.")]
    waiting = [written for one in ours for written in written_types(one).values()]
    found = {}
    while waiting:
        written, module = waiting.pop()
        for known in filter(None, (definition(module, name) for name in NAME.findall(written))):
            if known.path not in found and isinstance(known.node, ast.AnnAssign):
                waiting.append((ast.unparse(known.node.value), known.module))
            found[known.path] = known
    return sorted(found.values(), key=lambda known: (known.name, known.module))


def alias_entry(alias: Definition) -> str:
    """An alias with what it stands for, and the comment that ends its line."""
    line = inspect.getsourcelines(import_module(alias.module))[0][alias.node.end_lineno - 1]
    meaning = linked(ast.unparse(alias.node.value), alias.module)
    comment = line.partition("  # ")[2].strip()
    return (
        f"\n.. py:type:: {alias.name}\n   :module: {alias.module}\n\n   {meaning}\n\n   {comment}\n"
    )


def pages() -> dict[str, str]:
    """The files of the reference, by name."""
    groups = {f"{heading}, in `{module}`": public(module) for module, heading in PUBLIC.items()}
    things = [thing for group in groups.values() for thing in group.values()]
    mentioned = mentioned_types(things)
    classes = {
        known.path: getattr(import_module(known.module), known.name)
        for known in mentioned
        if isinstance(known.node, ast.ClassDef)
    }
    others = {path: kind for path, kind in classes.items() if kind not in things}
    groups["What they take and return"] = others

    files, index = {}, ["# API reference"]
    for heading, group in groups.items():
        index += [f"\n## {heading}\n", "| Name | What it is |", "|---|---|"]
        for path, thing in group.items():
            name, page = path.rpartition(".")[2], f"{path}.rst"
            title = (
                name if group is others else path.removeprefix("gmpp.").removeprefix("auto.river.")
            )
            kind = "class" if inspect.isclass(thing) else "function"
            files[page] = f"{title}\n{'=' * len(title)}\n\n.. auto{kind}:: {path}\n"
            summary = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
            summary = summary.replace("|", r"\|")
            index.append(f"| [`{name}`]({page}) | {summary} |")

    aliases = [known for known in mentioned if known.path not in classes]
    files["types.rst"] = TYPES + "".join(map(alias_entry, aliases))
    index.append("| [Names of types](types.rst) | `Signals`, `Mixing` and the like. |")
    return {"index.md": "\n".join(index) + "\n" + toctree(list(files)), **files}
