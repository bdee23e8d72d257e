"""A document as a list of plain blocks, with one renderer for text and one for HTML.

Every string in a block is text. `_element` escapes it, and only `Markup` passes as it is.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import singledispatch
from html import escape
from typing import NamedTuple
from unicodedata import east_asian_width

STRESS_COLOUR = "#c24f00"
"""Dark enough to read on white, and light enough for a dark notebook."""
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
"""A page runs no script and loads nothing."""


class Markup(str):
    """Finished HTML, such as a plot. Text leaves it out."""


class Text(NamedTuple):
    """Lines, each a paragraph in HTML. A `style` is a CSS class."""

    lines: Sequence[str]
    style: str = ""


class Bullets(NamedTuple):
    title: str
    items: Sequence[str] = ()


class Row(NamedTuple):
    """Cells by column. A `stressed` row stands out in HTML."""

    cells: Mapping[str, str]
    stressed: bool = False


class RowGroup(NamedTuple):
    """Rows under a heading, which is a title and then any remarks."""

    heading: Sequence[str]
    rows: Sequence[Row]


class Table(NamedTuple):
    """The `columns` are aligned right, except for the `textual` ones."""

    caption: str
    columns: Sequence[str]
    textual: Collection[str]
    groups: Sequence[RowGroup]


class Glossary(NamedTuple):
    terms: Mapping[str, str]


class Section(NamedTuple):
    """Blocks that belong together. A `folded` section shows only its heading until the reader opens it."""

    heading: str
    blocks: Sequence[Block]
    style: str = "text"
    folded: bool = False


Block = Markup | Text | Bullets | Table | Glossary | Section


class Document:
    """Blocks that print as text, and show as HTML in a notebook."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        self.blocks = list(blocks)

    def __repr__(self) -> str:
        return _spaced(map(as_text, self.blocks))

    def _repr_html_(self) -> str:
        return _stacked(map(as_html, self.blocks))


@singledispatch
def compose(result: object, full: bool = False) -> Document:
    """The document that shows a result. `wording/` registers one for each class, so that no class has to import it."""
    raise NotImplementedError(f"{type(result).__name__} has no wording.")


def as_text(block: Block) -> str:
    match block:
        case Markup():
            return ""
        case Text(lines):
            return "\n".join(lines)
        case Bullets(title, items):
            return "\n  ".join([title, *items])
        case Table():
            return _table_text(block)
        case Glossary(terms):
            return "\n".join(f"{term}: {meaning}" for term, meaning in terms.items())
        case Section(heading, blocks):
            content = _spaced(map(as_text, blocks))
            return content and _spaced([heading, content])


def as_html(block: Block) -> Markup:
    """A section with nothing in it is left out, as it is in text."""
    match block:
        case Markup():
            return block
        case Text(lines, style):
            return _stacked(_element("p", line, css=style) for line in lines)
        case Bullets(title, items):
            bullets = _container("ul", (_element("li", item) for item in items))
            return _stacked([_element("p", _element("strong", title)), bullets])
        case Table():
            return _table_html(block)
        case Glossary(terms):
            return _container("dl", (_stacked([_element("dt", term), _element("dd", terms[term])]) for term in terms))
        case Section(heading, blocks, style, folded):
            content = _stacked(map(as_html, blocks))
            if not content or not heading:
                return _container("div", [content], style)
            if folded:
                return _element("details", _element("summary", heading), _element("section", content, css=style))
            return _element("section", _element("h2", heading), content, css=style)


def as_page(title: str, blocks: Iterable[Block], footer: str, stylesheet: str) -> str:
    """A whole HTML file."""
    settings = (
        f'<meta charset="utf-8">\n<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    )
    head = _element("head", Markup(settings), _element("title", title), _element("style", Markup(stylesheet)))
    body = _container("body", [_element("h1", title), *map(as_html, blocks), _element("footer", footer)])
    return f'<!DOCTYPE html>\n<html lang="en">\n{head}\n{body}\n</html>\n'


def _table_text(table: Table) -> str:
    header = Row({column: column for column in table.columns})
    rows = [header, *(row for group in table.groups for row in group.rows)]
    widths = {column: max(_width(row.cells.get(column, "")) for row in rows) for column in table.columns}

    def padded(cell: str, column: str) -> str:
        padding = " " * (widths[column] - _width(cell))
        return cell + padding if column in table.textual else padding + cell

    def line(row: Row) -> str:
        return "  ".join(padded(row.cells.get(column, ""), column) for column in table.columns).rstrip()

    groups = ([*heading, *map(line, [header, *rows] if rows else [])] for heading, rows in table.groups)
    return _spaced([table.caption, *map("\n  ".join, groups)])


def _table_html(table: Table) -> Markup:
    aligned = {column: f"text-align:{'left' if column in table.textual else 'right'}" for column in table.columns}

    def line(row: Row, tag: str = "td") -> Markup:
        cells = (_element(tag, row.cells.get(column, ""), style=style) for column, style in aligned.items())
        return _element("tr", *cells, style=f"color:{STRESS_COLOUR}" if row.stressed else "")

    def title(first: str, *remarks: str) -> Markup:
        below = (Markup("<br>" + _element("span", remark, style="font-weight:normal")) for remark in remarks)
        cell = _element("th", first, *below, colspan=str(len(aligned) or 1), style="text-align:left")
        return _element("tr", cell, css="title")

    parts = [_element("caption", table.caption)] if table.caption else []
    if table.columns:
        parts.append(_element("thead", line(Row({column: column for column in table.columns}), "th")))
    parts += [_element("tbody", title(*heading) if heading else "", *map(line, rows)) for heading, rows in table.groups]
    return _element("table", *parts)


def _element(tag: str, *children: str, css: str = "", **attributes: str) -> Markup:
    """The one place where text is escaped. Empty attributes are left out."""
    settings = "".join(f' {key}="{escape(value)}"' for key, value in ({"class": css} | attributes).items() if value)
    content = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    return Markup(f"<{tag}{settings}>{content}</{tag}>")


def _container(tag: str, children: Iterable[Markup], css: str = "") -> Markup:
    """An element, or nothing if it would be empty."""
    content = _stacked(children)
    return content and _element(tag, content, css=css)


def _stacked(parts: Iterable[Markup]) -> Markup:
    return Markup("\n".join(filter(None, parts)))


def _spaced(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))


def _width(text: str) -> int:
    """The columns that a text takes on a terminal, where a Chinese or Japanese character takes two."""
    return len(text) if text.isascii() else sum(1 + (east_asian_width(letter) in ("W", "F")) for letter in text)
