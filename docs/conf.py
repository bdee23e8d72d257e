"""The manual as a site: ``sphinx-build -W -c docs . build/site``, from the top of a clone.

The source folder is the whole clone, so that the pages' relative links work the same here as in plain Markdown.
"""

import inspect
import re
import shutil
from pathlib import Path

from pyomo_lfgp import FractionalGoal, PriorityLevel, __version__

NAVIGATION = {
    "Start": ["tutorial", "choosing", "frameworks", "recipes"],
    "Model and solve": ["modelling", "options", "answers", "report", "explain"],
    "Study": ["studies", "tradeoffs", "plots"],
    "Look up": ["reference", "subsolvers", "pyomo", "transformation", "checkpoints"],
    "Background": ["algorithms", "benchmarks", "architecture", "../CHANGELOG"],
}

project = "pyomo-lfgp"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
smartquotes = False

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def add_navigation(app, name, source):
    """Append the table of contents to the README here, since plain Markdown would show its markup."""
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            entries = "".join(f"docs/{page}\n" for page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def allow_plurals(app, what, name, item, options, lines):
    """reStructuredText needs an escaped space between a name in backticks and a plural's s."""
    lines[:] = [re.sub(r"(`\w+`)s\b", r"\1\\ s", line) for line in lines]


def show_arguments(app, what, name, item, options, signature, returns):
    """Autodoc would show the components' `__new__`, which names none of their arguments."""
    if item in (FractionalGoal, PriorityLevel):
        _, *arguments = inspect.signature(item.__init__).parameters.values()
        return str(inspect.Signature([argument.replace(annotation=argument.empty) for argument in arguments])), None
    return None


def add_front_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", allow_plurals)
    app.connect("autodoc-process-signature", show_arguments)
    app.connect("build-finished", add_front_page)
