"""Sphinx's settings for the manual. `make docs` builds it into build/docs."""

import importlib.metadata
import re
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS / "_site"))

project = "hodgesweep"
release = importlib.metadata.version(project)

extensions = ["myst_parser", "equations", "reference"]
source_suffix = {".md": "markdown"}
exclude_patterns = ["_site"]

# Read the pages as GitHub does: $...$ and ```math hold equations, and every heading is an anchor.
myst_enable_extensions = ["deflist", "dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False  # it would turn --flag into a dash
highlight_language = "text"

add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False


def start_with_the_readme(app, docname, source):
    """Put the README at the top of the home page, with its links made relative to docs/."""
    if docname == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        readme = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
        source[0] = f"{readme}\n{source[0]}"


def setup(app):
    app.connect("source-read", start_with_the_readme)
