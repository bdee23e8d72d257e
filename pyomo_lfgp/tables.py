"""Numbers for people to read, and a table in sections, as text and as HTML."""

from collections.abc import Sequence
from decimal import Context
from html import escape
from typing import NamedTuple
from unicodedata import east_asian_width

STRESS_COLOUR = "#c24f00"
"""Dark enough to read on white, and light enough for a dark notebook."""


def number(value: float | None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, in quotes."""
    return ", ".join(f"'{name}'" for name in names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def relation(lower: float | None, upper: float | None, digits: int = 6) -> str:
    low, high = number(lower, digits), number(upper, digits)
    if lower is None or upper is None:
        return f"<= {high}" if lower is None else f">= {low}"
    return f"== {low}" if lower == upper else f"{low} to {high}"


def apart(value: float | None, *others: float | None) -> str:
    """A number with enough digits to tell it from others that it differs from."""
    digits = (d for d in range(6, 13) if all(number(value, d) != number(other, d) for other in others))
    return number(value, next(digits, 6))


def outwards(value: float, rounding: str) -> float:
    """A value rounded to its printed digits in the direction that keeps it attainable, if it is typed back in."""
    digits = max(6, len(f"{abs(value):.0f}"))
    return float(Context(prec=digits, rounding=rounding).create_decimal(f"{value:.{digits + 5}g}"))


def _width(text: str) -> int:
    """The columns that a text takes on a terminal, where a Chinese or Japanese character takes two."""
    return len(text) if text.isascii() else sum(1 + (east_asian_width(letter) in ("W", "F")) for letter in text)


class Stressed(tuple[str, ...]):
    """A row that stands out in HTML."""


class Table(NamedTuple):
    """Each section is a title and its rows. `numeric` are the positions of the columns that hold numbers.

    Any further lines of a title are remarks under it.
    """

    headline: str
    columns: tuple[str, ...]
    numeric: tuple[int, ...]
    sections: list[tuple[str, list[tuple[str, ...]]]]
    footer: list[str]

    def as_text(self) -> str:
        every = [self.columns, *(row for _, rows in self.sections for row in rows)]
        widths = [max(map(_width, column)) for column in zip(*every, strict=True)]

        def line(row: tuple[str, ...]) -> str:
            gaps = [" " * (width - _width(own)) for own, width in zip(row, widths, strict=True)]
            cells = (gaps[i] + own if i in self.numeric else own + gaps[i] for i, own in enumerate(row))
            return ("  " + "  ".join(cells)).rstrip()

        blocks = [
            [title.replace("\n", "\n  "), *map(line, [self.columns, *rows] if rows else [])]
            for title, rows in self.sections
        ]
        return "\n\n".join(filter(None, map("\n".join, [[self.headline], *blocks, self.footer])))

    def as_html(self) -> str:
        def line(row: tuple[str, ...], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{"right" if i in self.numeric else "left"}">{escape(cell)}</{tag}>'
                for i, cell in enumerate(row)
            )
            style = f' style="color:{STRESS_COLOUR}"' * isinstance(row, Stressed)
            return f"<tr{style}>{''.join(cells)}</tr>"

        def heading(title: str) -> str:
            first, *remarks = map(escape, title.split("\n"))
            text = first + "".join(f'<br><span style="font-weight:normal">{remark}</span>' for remark in remarks)
            return f'<tr class="title"><th colspan="{len(self.columns) or 1}" style="text-align:left">{text}</th></tr>'

        footer = "".join(f"<p>{escape(text)}</p>" for text in self.footer)
        if not self.sections:
            return f"<p><b>{escape(self.headline)}</b></p>" * bool(self.headline) + footer
        parts = [f"<caption>{escape(self.headline)}</caption>"] if self.headline else []
        parts += [f"<thead>{line(self.columns, 'th')}</thead>"] if self.columns else []
        for title, rows in self.sections:
            parts += ["<tbody>", heading(title), *(line(row, "td") for row in rows), "</tbody>"]
        return f"<table>{''.join(parts)}</table>{footer}"
