"""What most likely went wrong in reading a file of scenarios, and what to do about it."""

import re
from typing import Any

SEPARATORS = ";\t|"
"""What spreadsheets put between fields in place of a comma."""

BLANK_ROWS = 'Delete blank rows from the file, or drop them with scenarios.dropna(how="all").'
EMPTY_CELLS = "Fill in each empty cell: none stands for 0 or for the model's own value."
NUMBERS = "Give each a number."
AS_TEXT = "Convert a column of numbers that are held as text with pandas.to_numeric."
SPELLINGS = {
    r".*\d\s*%": 'Write a percentage as the number that the model expects, such as 0.11 for "11%".',
    r"\W*[$€£¥].*\d.*|.*\d\s*[$€£¥]": "Remove the currency signs.",
    r"[+-]?[1-9]\d{0,2},\d{3}": (
        'Read the file with pandas.read_csv(..., decimal=",") if its commas are decimal, '
        'or with thousands="," if they group digits.'
    ),
    r"[+-]?\d*,\d+([eE][+-]?\d+)?": 'A file with decimal commas needs pandas.read_csv(..., decimal=",").',
    r"[+-]?\d{1,3}([\s.,'’]\d{3})+([.,]\d+)?": (
        "Give pandas.read_csv the mark that groups digits as thousands=, and the decimal mark as decimal=."
    ),
    r"\([\d.,]+\)|[\d.,]+-|[−–][\d.,]+": 'Write a negative number with a plain "-" in front.',
}
"""Numbers as people write them, each with its remedy. The first that matches counts."""


def for_text(cell: str | bytes) -> str:
    """The remedy for text where a number belongs."""
    try:
        float(cell)
    except ValueError:
        text = str(cell).strip()
        return next((remedy for pattern, remedy in SPELLINGS.items() if re.fullmatch(pattern, text)), NUMBERS)
    return AS_TEXT


def for_separator(header: Any) -> str:
    """The remedy for a header that holds several names, or nothing if it does not seem to."""
    outside_brackets = re.sub(r"\[[^\]]*\]", "_", header) if isinstance(header, str) else ""
    found = re.search(rf"[\w\"'] *([{SEPARATORS}]) *[\w\"']", outside_brackets)
    return f"Read the file with its own separator, as in pandas.read_csv(..., sep={found[1]!r})." if found else ""


def for_no_columns(index_names: list[Any]) -> str:
    """The remedy for a table whose columns all went into its index."""
    for name in index_names:
        if remedy := for_separator(name):
            return f"Its index is called {name!r:.80}, which looks like several columns. {remedy}"
    return (
        "If it came from a file, check the separator, as in pandas.read_csv(..., sep=';'), and that index_col= leaves "
        "a column. To solve the model as it is, pass [{}]."
    )


def for_unknown(name: str, columns: list[str], nearest: str) -> str:
    """The remedy for a column that names nothing. pandas calls a column with no header "Unnamed: 0" and so on."""
    if remedy := for_separator(name):
        return f"It looks like several columns. {remedy}"
    unnamed = [column for column in columns if re.fullmatch(r"Unnamed: \d+", column)]
    if name == "Unnamed: 0" and len(columns) > len(unnamed):
        return "The first column has no header. If it holds labels, use pandas.read_csv(..., index_col=0)."
    if unnamed and len(columns) - len(unnamed) <= 1 and name == columns[0]:
        return f"{nearest} If the file has lines above its header, skip them with pandas.read_csv(..., skiprows=)."
    if name in unnamed:
        return 'It has no header. Name it or, if it is empty, drop it with scenarios.dropna(axis=1, how="all").'
    return f"{nearest} If the column only labels the scenarios, make it the DataFrame's index."
