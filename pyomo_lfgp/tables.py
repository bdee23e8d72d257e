"""Numbers and lists of names, for people to read."""

import re
from collections.abc import Iterable, Sequence
from decimal import Context

GROUPS, SPELLED = 6, 3
"""The most components that a printed set names, and the most members of one that it spells out."""
INDEX = re.compile(r"\[(?:'[^']*'|[^\]])*\]")


def number(value: float | None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, in quotes."""
    return ", ".join(f"'{name}'" for name in names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))


def grouped(names: Sequence[str]) -> str:
    """Names in words, with the members of one indexed component counted if they are many."""
    components = list(by_component(names).items())
    words = []
    for component, members in components[:GROUPS]:
        words += members if len(members) <= SPELLED else [f"{len(members)} of {component}"]
    if rest := sum(len(members) for _, members in components[GROUPS:]):
        words.append(f"{rest} more")
    return joined(words)


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def by_component(names: Iterable[str]) -> dict[str, list[str]]:
    """Names by their component, such as ``plant[*].purity``."""
    components: dict[str, list[str]] = {}
    for name in names:
        components.setdefault(INDEX.sub("[*]", name), []).append(name)
    return components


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


def outwards(value: float, rounding: str, digits: int = 6) -> float:
    """A value rounded to its printed digits in the direction that keeps it attainable, if it is typed back in."""
    digits = max(digits, len(f"{abs(value):.0f}"))
    return float(Context(prec=digits, rounding=rounding).create_decimal(f"{value:.{digits + 5}g}"))
