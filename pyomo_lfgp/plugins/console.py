"""Print what a solve has to say, whatever the console is able to show, and write it to the log file."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..errors import OptionError


@contextmanager
def transcript(tee: bool, logfile: str | os.PathLike[str] | None) -> Iterator[Callable[[str], None] | None]:
    """A function that says a line on the console, in the file, or both. None if there is nowhere to say it."""
    if logfile is None:
        yield say if tee else None
        return
    try:
        file = open(logfile, "w", buffering=1, encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
    except OSError as error:
        raise OptionError(f"logfile={os.fspath(logfile)!r} cannot be written ({error}). Give another path.") from None

    def write(text: str) -> None:
        with suppress(OSError):  # a full disk must not cost the solve
            print(text, file=file)
        if tee:
            say(text)

    try:
        yield write
    finally:
        with suppress(OSError):
            file.close()


def say(text: str) -> None:
    """Print a line. A character that the console's encoding lacks appears as its escape, such as ``\\u0141``."""
    try:
        print(text, flush=True)
    except UnicodeEncodeError:
        encoding = getattr(sys.stdout, "encoding", None) or "ascii"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
