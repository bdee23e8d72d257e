"""The code in the README and the manual runs, prints what they show, and their links lead somewhere.

The docstrings cover every option, argument and field.
"""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pyomo.environ as pyo
import pytest

import pyomo_lfgp
from pyomo_lfgp import explanation, plots, report, study
from pyomo_lfgp.plugins.options import PYOMO_KEYWORDS, Options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_code(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for code, shown in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or printed.split() == shown.split()
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_help_on_solve_lists_every_option_with_its_default():
    text = inspect.getdoc(pyo.SolverFactory("lfgp").solve)
    listed = re.findall(r"^    (\w+): Default ``(.+?)``", text, re.MULTILINE)
    assert {name: ast.literal_eval(default) for name, default in listed} == dataclasses.asdict(Options())
    assert all(f"`{keyword}`" in text for keyword in PYOMO_KEYWORDS)


def test_the_manual_lists_every_option():
    listed = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "options.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(dataclasses.asdict(Options()))


PUBLIC = [getattr(module, name) for module in (pyomo_lfgp, study, plots) for name in module.__all__]
RETURNED = [
    item for module in (report, explanation) for item in vars(module).values() if dataclasses.is_dataclass(item)
]


@pytest.mark.parametrize("item", PUBLIC + RETURNED, ids=lambda item: item.__name__)
def test_docstring_covers_every_argument_or_field(item):
    described = re.findall(r"^    \**(\w+): ", inspect.getdoc(item), re.MULTILINE)
    if not (inspect.isclass(item) and issubclass(item, Exception)):
        names = inspect.signature(item.__init__ if inspect.isclass(item) else item).parameters
        assert {name for name in names if name != "self" and not name.startswith("_")} <= set(described)


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = [*pyomo_lfgp.__all__, "study", "plots", *(item.__name__ for item in RETURNED)]
    assert [name for name in names if not re.search(rf"^\.\. auto\w+:: .*\.{name}\b", page, re.MULTILINE)] == []
