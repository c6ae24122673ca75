"""A Sphinx extension that links names in the text to the API, and the API to the source."""

import pkgutil
import re
from functools import cache

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

# `GMPP`, `theory.certify`, `find_regimes(X, y)`. A word like `ridge` may be an argument.
CALL = re.compile(r"(?=[a-z]*[A-Z_.])([A-Za-z][\w.]*)(\(.*\))?")
UNLINKED = nodes.reference, nodes.title, addnodes.desc_signature


@cache
def targets(app: Sphinx) -> dict[str, tuple[str, str]]:
    """The page and anchor for each way to write a name. The shortest path wins a shared ending."""
    found = {}
    objects = app.env.domains.python_domain.objects
    for path in sorted(objects, key=lambda path: (path.count("."), len(path))):
        entry, parts = objects[path], path.split(".")
        if entry.objtype == "type" or entry.aliased:
            continue
        is_member = entry.objtype not in ("class", "function")  # It goes by its class's name too.
        for start in range(len(parts) - is_member):
            found.setdefault(".".join(parts[start:]), (entry.docname, entry.node_id))
    return found


def link_names(app: Sphinx, document: nodes.document, page: str) -> None:
    for code in list(document.findall(nodes.literal)):
        call = CALL.fullmatch(code.astext())
        if not call or any(isinstance(up, UNLINKED) for up in (code.parent, code.parent.parent)):
            continue
        name = "Run" if call[1].startswith("run.") else call[1]  # Its page lists the fields.
        target = targets(app).get(name)
        if target and page != f"api/{target[1]}":  # A page does not link to itself.
            code.replace_self(make_refnode(app.builder, page, *target, code.deepcopy()))


def find_sources(app: Sphinx, document: nodes.document) -> None:
    """Tell viewcode where each object is written. An inherited method is in another class."""
    for signature in document.findall(addnodes.desc_signature):
        if signature.parent["objtype"] in ("class", "function", "method", "property"):
            thing = pkgutil.resolve_name(f"{signature['module']}:{signature['fullname']}")
            thing = getattr(thing, "fget", getattr(thing, "func", thing))  # A property's function.
            if thing.__module__.startswith("gmpp."):
                signature["module"], signature["fullname"] = thing.__module__, thing.__qualname__


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", find_sources, priority=400)  # Before viewcode.
    app.connect("doctree-resolved", link_names)
    return {"parallel_read_safe": True}
