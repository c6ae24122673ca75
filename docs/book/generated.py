"""The pages that only the site has: the bibliography and source listings."""

import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from pybtex.database import Entry, Person, parse_string
from pybtex.style.formatting.unsrt import Style


def toctree(entries: list[str], caption: str = "") -> str:
    """Entries for the sidebar."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def bibliography(bibtex: str, citing: Mapping[str, set[Path]], renamed: Mapping[Path, Path]) -> str:
    """Every work by its first author, with how much of it was read and the pages that cite it."""
    entries = parse_string(bibtex, "bibtex").entries.values()
    lines = ["# Bibliography", "Under each work we say how much of it we read."]
    for entry in sorted(entries, key=lambda e: (surname(e.persons["author"][0]), e.fields["year"])):
        note = f"{link_to(entry)} {entry.fields.pop('note')}."
        pages = [renamed.get(page, page).as_posix() for page in sorted(citing.get(entry.key, []))]
        if pages:
            note += " Cited in " + "; ".join(f"[]({page})" for page in pages) + "."
        reference = Style().format_entry(entry.key, entry).text.render_as("markdown")
        lines.append(f"(cite-{entry.key})=\n{' '.join(reference.split())}\n: {note}")
    return "\n\n".join(lines) + "\n"


def link_to(work: Entry) -> str:
    """Its `link`, or else its page on arXiv, or else a search for its title."""
    if "link" in work.fields:
        return f"[Open it]({work.fields['link']})."
    if number := re.fullmatch(r"arXiv:(.*)", work.fields.get("journal", "")):
        return f"[Open it](https://arxiv.org/abs/{number[1]})."
    title = quote(re.sub("[{}]", "", f'"{work.fields["title"]}"'))
    return f"[Search for it](https://scholar.google.com/scholar?q={title})."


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
