"""Let Ctrl-C stop a sweep, although the solver takes it to mean only the solve that is running."""

from __future__ import annotations

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def passing_on_interrupts() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at the end if Ctrl-C was pressed inside, whoever handled it.

    The solve's status does not tell, since one that had no LP left ends as optimal. Nor would a handler of our own do,
    since HiGHS swallows what is raised in its callbacks. But Python writes each signal's number to its wake-up socket.
    """
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    reader, writer = socket.socketpair()
    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            if earlier != -1:  # an event loop needs it
                signal.set_wakeup_fd(earlier)
            yield
        finally:
            signal.set_wakeup_fd(earlier)
        with suppress(BlockingIOError):
            if signal.SIGINT in reader.recv(4096):
                raise KeyboardInterrupt
