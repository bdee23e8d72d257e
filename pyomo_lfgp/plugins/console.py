"""Print what a solve has to say, whatever the console is able to show."""

import sys


def say(text: str) -> None:
    """Print a line. A character that the console's encoding lacks appears as its escape, such as ``\\u0141``."""
    try:
        print(text, flush=True)
    except UnicodeEncodeError:
        encoding = getattr(sys.stdout, "encoding", None) or "ascii"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
