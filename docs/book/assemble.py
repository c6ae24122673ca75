"""Build the site in build/book/html, from the README, the notebooks, docs/ and the docstrings.

Those are written for GitHub and Jupyter. This script copies them to build/book/source with their
links mended, adds the pages that only the site has, and runs Sphinx there.
"""

import re
import shutil
import sys
from collections import defaultdict
from importlib.resources import files
from os.path import normpath, relpath
from pathlib import Path

import api
import cells
import generated
import nbformat
from sphinx.cmd.build import main as sphinx

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCE, HTML = ROOT / "build/book/source", ROOT / "build/book/html"

# Paths are relative to the root of the repository, which the site mirrors.
README, PREFACE, MANUAL = Path("README.md"), Path("notebooks/README.md"), Path("docs/README.md")
REFERENCES, GLOSSARY = Path("paper/references.bib"), Path("docs/glossary.md")
RENAMED = {
    README: Path("index.md"),
    PREFACE: Path("notebooks/index.md"),
    MANUAL: Path("docs/index.md"),
    REFERENCES: Path("bibliography.md"),
}
LINK = re.compile(r"(?<=\]\()(?!\w+:)([^)#\s]+)(#[^)\s]*)?(?=\))")  # The target of [text](target).


class Site:
    """The folder that Sphinx reads, while it is being filled."""

    def __init__(self) -> None:
        self.citing: dict[str, set[Path]] = defaultdict(set)  # The pages that cite each work.

    def add_page(self, page: Path, after: str = "") -> None:
        write(RENAMED.get(page, page), self.relink(read(page), page) + after)

    def add_chapter(self, page: Path) -> None:
        notebook = nbformat.reads(read(page), as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = self.relink(cell.source, page)
            shown = [output.get("data", {}) for output in cell.get("outputs", [])]
            for data in shown:
                if "text/markdown" in data:
                    data["text/markdown"] = self.relink(data["text/markdown"], page)
            cells.hide_code(cell)
            cells.add_slider(cell)
        notebook.cells = cells.with_answers_folded(notebook.cells)

        original = "original" / Path(page.name)
        write(original, read(page))
        title, _, opening = notebook.cells[0].source.partition("\n")
        download = (
            f"{{download}}`Download this notebook <../{original.as_posix()}>`."
            " To run it, [install the gmpp package](index.md#running-them) first."
        )
        notebook.cells[0].source = f"{title}\n\n{download}\n{opening}"
        write(page, nbformat.writes(notebook))

    def relink(self, text: str, page: Path) -> str:
        """The text, with each relative link pointing to what stands for its target on the site."""

        def mend(link: re.Match[str]) -> str:
            target, anchor = Path(normpath(page.parent / link[1])), link[2] or ""
            if not (ROOT / target).exists():
                return link[0]  # Sphinx warns of it.
            if target == REFERENCES and anchor:
                self.citing[anchor[1:]].add(page)
                return f"#cite-{anchor[1:]}"
            if target.suffix in (".png", ".svg", ".pdf", ".csv"):
                (SOURCE / target).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / target, SOURCE / target)
            elif target.suffix not in (".md", ".ipynb", ".bib"):
                listing = Path("code", f"{target}.md")
                write(listing, generated.listing(ROOT, target))
                target, anchor = listing, ""
            return Path(relpath(RENAMED.get(target, target), page.parent)).as_posix() + anchor

        return LINK.sub(mend, text)


def read(path: Path) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def write(path: Path, text: str) -> None:
    (SOURCE / path).parent.mkdir(parents=True, exist_ok=True)
    (SOURCE / path).write_text(text, encoding="utf-8")


def in_tables(text: str, folder: Path) -> list[Path]:
    """What the first cell of each row of a table links to, in order."""
    links = re.findall(r"^\| *\[[^]]*\]\(([^)#]+)\)", text, re.MULTILINE)
    return [Path(normpath(folder / link)) for link in links]


def contents(manual: list[Path]) -> str:
    """The chapters and the manual's pages, each in the order of its README's tables."""
    parts = {}
    for part in read(PREFACE).split("\n## ")[1:]:
        if chapters := in_tables(part, PREFACE.parent):
            parts[part.partition("\n")[0]] = chapters
    pages = dict.fromkeys([RENAMED[MANUAL], *in_tables(read(MANUAL), MANUAL.parent), *manual])
    parts["Manual"] = [page for page in pages if page != GLOSSARY]
    parts["Reference"] = [GLOSSARY, Path("api/index.md"), RENAMED[REFERENCES]]
    front = generated.toctree(["self", RENAMED[PREFACE].as_posix()])
    return front + "".join(
        generated.toctree([page.as_posix() for page in pages], caption)
        for caption, pages in parts.items()
    )


def assemble() -> None:
    shutil.rmtree(SOURCE.parent, ignore_errors=True)
    site = Site()
    found = [*ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")]
    manual = sorted({page.relative_to(ROOT) for page in found} - {MANUAL})
    site.add_page(README, after=contents(manual))
    for page in [PREFACE, MANUAL, *manual]:
        site.add_page(page)
    for chapter in ROOT.glob("notebooks/[0-9]*.ipynb"):
        site.add_chapter(chapter.relative_to(ROOT))
    write(RENAMED[REFERENCES], generated.bibliography(read(REFERENCES), site.citing, RENAMED))
    for name, text in api.pages().items():
        write(Path("api", name), text)

    # Project Jupyter ships MathJax in nbclassic, so the site needs nothing from the network.
    shutil.copytree(
        str(files("nbclassic") / "static/components/MathJax"),
        HTML / "_static/mathjax",
        ignore=shutil.ignore_patterns("localization", "a11y", "HTML-CSS", "*.md"),
    )


if __name__ == "__main__":
    assemble()
    folders = ["--conf-dir", HERE, "--doctree-dir", SOURCE.parent / "doctrees", SOURCE, HTML]
    if sphinx(["--quiet", "--fail-on-warning", *map(str, folders)]):
        sys.exit("The site has faults; see above.")
    print(f"Open {relpath(HTML / 'index.html')}")
