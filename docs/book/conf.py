"""Sphinx's settings for the site, which assemble.py builds."""

import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).parent))

project = "gmpp"
language = "en"
extensions = [
    "api_links",
    "definitions",
    "folding",
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "written_types",
]
exclude_patterns = ["original"]  # The notebooks as committed, for download.

# Pages and notebooks. The outputs are the committed ones, which `make test` checks.
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4
myst_dmath_double_inline = True
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
copybutton_exclude = ".linenos, .gp, .go"

# Docstrings
default_role = "code"
autodoc_default_options = {
    "members": True,
    "inherited-members": "object,tuple,Regressor,Estimator,Base",
}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The extension `written_types` gives them.
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False  # Or the words before a colon under Returns would stand as a type.
viewcode_follow_imported_members = False  # The extension `api_links` finds them.
toc_object_entries_show_parents = "hide"

# Mathematics
myst_update_mathjax = False
mathjax_path = "mathjax/MathJax.js"
mathjax_config_path = "mathematics.js"

html_theme = "sphinx_book_theme"
html_title = "gmpp: prediction with expert advice"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = [("book.js", {"defer": "defer"})]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_show_search_summary = False  # An excerpt must be fetched, which a page in a file may not do.
html_context = {"default_mode": "auto"}
html_theme_options = {
    "collapse_navbar": True,
    "navbar_persistent": [],
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navigation_with_keys": False,
    "footer_content_items": ["extra-footer.html"],
    "extra_footer": "MIT licence. The method is V'yugin and Trunov's: please cite their paper.",
}


def link_back_to_pages(app: Sphinx, page: str, template: str, context: dict, tree: object) -> None:
    """Drop the anchors of links from source to docs. Sphinx makes them as if one module exported
    all of a file's names, and each name has a page of its own anyway."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r'(viewcode-back" href="[^"#]*)#[^"]*', r"\1", context["body"])


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", link_back_to_pages)
