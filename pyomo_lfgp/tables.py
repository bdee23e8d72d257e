"""Numbers for people to read, and a table in sections, as text and as HTML."""

from collections.abc import Sequence
from decimal import Context
from html import escape
from typing import NamedTuple


def number(value: float | None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, in quotes."""
    return ", ".join(f"'{name}'" for name in names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))


def relation(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return f"<= {number(upper)}" if lower is None else f">= {number(lower)}"
    return f"== {number(lower)}" if lower == upper else f"{number(lower)} to {number(upper)}"


def apart(value: float | None, *others: float | None) -> str:
    """A number with enough digits to tell it from others that it differs from."""
    digits = (d for d in range(6, 13) if all(number(value, d) != number(other, d) for other in others))
    return number(value, next(digits, 6))


def outwards(value: float, rounding: str) -> float:
    """A value rounded to its printed digits in the direction that keeps it attainable, if it is typed back in."""
    digits = max(6, len(f"{abs(value):.0f}"))
    return float(Context(prec=digits, rounding=rounding).create_decimal(f"{value:.{digits + 5}g}"))


class Table(NamedTuple):
    """Each section is a title and its rows. `numeric` are the positions of the columns that hold numbers."""

    headline: str
    columns: tuple[str, ...]
    numeric: tuple[int, ...]
    sections: list[tuple[str, list[tuple[str, ...]]]]
    footer: list[str]

    def as_text(self) -> str:
        every = [self.columns, *(row for _, rows in self.sections for row in rows)]
        widths = [max(map(len, column)) for column in zip(*every, strict=True)]

        def line(row: tuple[str, ...]) -> str:
            cells = (own.rjust(widths[i]) if i in self.numeric else own.ljust(widths[i]) for i, own in enumerate(row))
            return ("  " + "  ".join(cells)).rstrip()

        blocks = [[title, *map(line, [self.columns, *rows] if rows else [])] for title, rows in self.sections]
        return "\n\n".join("\n".join(block) for block in [[self.headline], *blocks, self.footer] if block)

    def as_html(self) -> str:
        def line(row: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row) + "</tr>"

        parts = [f"<table><caption>{escape(self.headline)}</caption><thead>{line(self.columns, 'th')}</thead><tbody>"]
        for title, rows in self.sections:
            parts.append(f'<tr><th colspan="{len(self.columns)}" style="text-align:left">{escape(title)}</th></tr>')
            parts += [line(row, "td") for row in rows]
        return "".join([*parts, "</tbody></table>", *(f"<p>{escape(text)}</p>" for text in self.footer)])
