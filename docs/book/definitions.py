"""A Sphinx extension by which a search for a term finds first where a chapter defines it.

A chapter sets a term or a theorem's name in bold where it defines or states it.
"""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

TERM = re.compile(r"(?:Theorem|Lemma|Corollary|Proposition) \d+|[a-z][\w -]{2,30}$")


def index_terms(app: Sphinx, document: nodes.document) -> None:
    if not app.env.docname.startswith("notebooks/"):
        return
    seen = set()
    for bold in list(document.findall(nodes.strong)):
        term = TERM.match(bold.astext())
        if term and (anchor := nodes.make_id(f"term {term[0]}")) not in seen:
            seen.add(anchor)
            bold["ids"].append(anchor)
            document += addnodes.index(entries=[("single", term[0], anchor, "main", None)])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", index_terms)
    return {"parallel_read_safe": True}
