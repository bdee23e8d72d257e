"""Write a report, with its plot and its explanation, as one HTML file that needs nothing else."""

import errno
import os
import secrets
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyomo.core.base.component_namer import index_repr

from .analysis.names import as_list
from .analysis.recording import RECORDABLE, evaluate, shown_part
from .document import Markup
from .errors import MissingExtraError, OptionError
from .explanation import Explanation
from .report import Report
from .wording.layout import MOST_GOALS
from .wording.page import report_page
from .wording.stages import has_plan

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
NOT_REPLACEABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)
"""Why a file that may be written cannot be replaced: its folder is closed, or it is mounted on its own."""


def write_html(
    results: Any,
    path: str | os.PathLike[str],
    *,
    explanation: Any = None,
    title: str = "Goal report",
    plot: bool = True,
    record: Any = (),
) -> Path:
    """Write a solve's report as a single HTML file, to send or to print.

    The file is UTF-8, has no scripts and loads nothing. For a large model it leads with the misses, and ends with a
    table of all goals that the reader can open.

    Args:
        results: A solve's results, or their report.
        path: The file to write. One that exists is replaced, once the whole page is written.
        explanation: What `explain` returned, or any object whose ``_repr_html_()`` gives HTML. It is included as it is.
            Its remedies lead the page.
        title: The page's heading.
        plot: Whether to include the attainment plot. It is left out if matplotlib is not installed.
        record: Variables, parameters, expressions, objectives or constraints to show, each with its present value. Or a
            dict from a label to any of those, an expression or a number.

    Returns:
        The path of the file.

    Raises:
        LFGPError: If an argument is not of its kind, or the file cannot be written.
    """
    report = getattr(results, "report", results)
    if not isinstance(report, Report):
        raise OptionError(
            f'write_html needs the results of SolverFactory("lfgp") or their report, but got {type(results).__name__}. '
            'Solve first, and call write_html(results, "report.html").'
        )
    if not isinstance(path, str | os.PathLike):
        raise OptionError(
            f'write_html needs a path such as "report.html" second, but got {type(path).__name__}. '
            "An explanation goes in explanation=."
        )
    if not isinstance(title, str):
        raise OptionError(f"title={title!r:.80} is not text. Give it a string.")
    if not isinstance(plot, bool):
        raise OptionError(f"plot={plot!r:.80} is not valid. Give it True or False; the page draws its own plot.")
    reasons = "" if explanation is None else _fragment(explanation)
    why, values = explanation if isinstance(explanation, Explanation) else None, _values(record)
    page = report_page(report, title, Markup(_picture(report) if plot else ""), Markup(reasons), why, values)
    file = Path(path)
    try:
        _write(file, page.encode("utf-8", "backslashreplace"))
    except OSError as error:
        remedy = (
            "Make room, or give a path on another disk."
            if error.errno in NO_ROOM
            else "Give the path of a file in a folder that exists and that you may write to."
        )
        raise OptionError(f"The page cannot be written to '{file}': {error.strerror}. {remedy}") from error
    return file


def _write(file: Path, content: bytes) -> None:
    """Replace a file whole where that can be done, and otherwise write into it."""
    try:
        earlier = file.stat()
    except FileNotFoundError:
        _replace(file, content, None)
        return
    if not stat.S_ISREG(earlier.st_mode):  # a pipe or a device
        file.write_bytes(content)
        return
    os.close(os.open(file, os.O_WRONLY))  # refuses a read-only file, which a rename would not
    try:
        _replace(file, content, earlier)
    except OSError as error:
        if error.errno not in NOT_REPLACEABLE:
            raise
        file.write_bytes(content)


def _replace(file: Path, content: bytes, earlier: os.stat_result | None) -> None:
    """Write beside the file, or beside what it links to, and rename. The earlier file's owner and mode are kept."""
    file = Path(os.path.realpath(file))
    temporary = file.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as stream:
            if earlier:
                if hasattr(os, "chown"):
                    with suppress(OSError):  # the group first, since only root may give a file away
                        os.chown(temporary, -1, earlier.st_gid)
                        os.chown(temporary, earlier.st_uid, -1)
                temporary.chmod(stat.S_IMODE(earlier.st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(file)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _values(record: Any) -> dict[str, float | str | None]:
    """An indexed component has a row for each member."""
    if not isinstance(record, Mapping):
        items = [] if record is None else as_list(record)
        for item in (item for item in items if getattr(item, "ctype", None) not in RECORDABLE):
            raise OptionError(
                f"record holds {item!s:.80}. The page has no model to find a name in, so give the components, "
                'such as record=[m.x, m.cost], or a dict such as {"spend": m.x + m.y}.'
            )
        record = {item.name: item for item in items}
    values: dict[str, float | str | None] = {}
    for label, item in record.items():
        is_indexed = hasattr(item, "ctype") and item.is_indexed()
        members = {f"{label}{index_repr(key)}": item[key] for key in item} if is_indexed else {str(label): item}
        values |= {name: evaluate(shown_part(member)) for name, member in members.items()}
    return values


def _fragment(explanation: Any) -> str:
    method = getattr(explanation, "_repr_html_", None)
    html = method() if callable(method) else None
    if not isinstance(html, str):
        raise OptionError(
            f"explanation= got {type(explanation).__name__}, which does not show as HTML. "
            "Give it the result of pyomo_lfgp.explain(model, results), or leave it out."
        )
    return html


def _picture(report: Report) -> str:
    """The attainment plot as a figure, or nothing if there is nothing to draw or nothing to draw with."""
    from .plots._attainment import attainment_svg

    if not report.goals or not has_plan(report):
        return ""
    try:
        return f"<figure>{attainment_svg(report, MOST_GOALS)}</figure>"
    except MissingExtraError:
        return ""
