"""The pages that only the site has: the API reference, the bibliography and source listings."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from pybtex.database import Person, parse_string
from pybtex.style.formatting.unsrt import Style

PUBLIC = {
    "gmpp": "Models and functions",
    "gmpp.reference": "The paper in plain NumPy",
    "gmpp.theory": "Bounds and certificates",
    "gmpp.experiments": "Streams and sweeps",
    "gmpp.io": "Reading tables",
    "gmpp.applied.autogmpp.river": "With river",
}


def toctree(entries: list[str], caption: str = "") -> str:
    """Entries for the sidebar."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def api() -> dict[str, str]:
    """The files of the API reference: an index, and a page for each public name."""
    pages, index = {}, ["# API reference"]
    for module_name, heading in PUBLIC.items():
        module = import_module(module_name)
        index += [f"\n## {heading}\n", f"| In `{module_name}` | What it is |", "|---|---|"]
        for name in getattr(module, "__all__", ["RiverRegressor"]):
            thing, full_name = getattr(module, name), f"{module_name}.{name}"
            kind = "class" if inspect.isclass(thing) else "function"
            title = full_name.removeprefix("gmpp.").removeprefix("applied.autogmpp.")
            page = f"{full_name}.rst"
            pages[page] = f"{title}\n{'=' * len(title)}\n\n.. auto{kind}:: {full_name}\n"
            summary = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
            summary = summary.replace("|", r"\|")
            index.append(f"| [`{name}`]({page}) | {summary} |")
    return {"index.md": "\n".join(index) + "\n" + toctree(list(pages)), **pages}


def bibliography(bibtex: str, citing: Mapping[str, set[Path]], renamed: Mapping[Path, Path]) -> str:
    """Every work by its first author, with how much of it was read and the pages that cite it."""
    entries = parse_string(bibtex, "bibtex").entries.values()
    lines = ["# Bibliography", "Under each work we say how much of it we read."]
    for entry in sorted(entries, key=lambda e: (surname(e.persons["author"][0]), e.fields["year"])):
        note = entry.fields.pop("note") + "."
        pages = [renamed.get(page, page).as_posix() for page in sorted(citing.get(entry.key, []))]
        if pages:
            note += " Cited in " + "; ".join(f"[]({page})" for page in pages) + "."
        reference = Style().format_entry(entry.key, entry).text.render_as("markdown")
        lines.append(f"(cite-{entry.key})=\n{' '.join(reference.split())}\n: {note}")
    return "\n\n".join(lines) + "\n"


def surname(person: Person) -> str:
    return person.last_names[0].casefold()


def listing(root: Path, path: Path) -> str:
    """A page that shows a file of the repository, or the files of a folder."""
    lines = ["---\norphan: true\nnosearch: true\n---", f"# {path.as_posix()}"]
    folder = (root / path).is_dir()
    for file in sorted((root / path).glob("*.*")) if folder else [root / path]:
        language = {".py": "python", ".cff": "yaml", ".toml": "toml"}.get(file.suffix)
        if folder:
            lines.append(f"## `{file.name}`")
        if language or not folder:
            lines.append(f"`````{language or 'text'}\n{file.read_text(encoding='utf-8')}`````")
    return "\n\n".join(lines) + "\n"
