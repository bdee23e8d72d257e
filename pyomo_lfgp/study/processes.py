"""Local worker processes, each a fresh interpreter at the end of a pair of pipes.

`multiprocessing` does not fit. Forking is unsafe once HiGHS has started threads, and spawning runs the user's script
again unless it has a main guard. Its pool also breaks as a whole when one worker dies, without saying which.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from .errors import WorkerError
from .shipping import Parcel, pack_task, solve_scenario
from .task import Outcome, Row, Task

START = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "  # Ctrl-C is for the caller to handle
    f"from {__name__} import serve; serve()"
)
READY = b"pyomo-lfgp worker ready\n"
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class ProcessPool:
    """Starts workers as they are needed. Each has one task at a time, so a death is put down to the right scenario."""

    def __init__(self, parcel: Parcel, width: int) -> None:
        self.width = width
        self._parcel = parcel
        self._threads = ThreadPoolExecutor(width, "lfgp-worker")
        self._idle: list[_Worker] = []
        self._started: set[_Worker] = set()

    def submit(self, task: Task, with_job: bool) -> Future[Any]:
        packed = pack_task(task)
        if self._idle:
            worker = self._idle.pop()
        else:
            worker = _Worker(max(1, (os.cpu_count() or 1) // self.width))
            self._started.add(worker)
        return self._threads.submit(self._run, worker, packed)

    def _run(self, worker: _Worker, task: bytes) -> Outcome:
        start = time.perf_counter()
        try:
            outcome = worker.ask(self._parcel, task)
        except (OSError, EOFError, pickle.UnpicklingError):
            ending = worker.stop(patience=5)
            self._started.discard(worker)
            if not worker.ready:
                return WorkerError(f"A worker process could not start ({ending}). See its message on standard error.")
            return Row("error", f"The worker process died ({ending}).", time.perf_counter() - start)
        self._idle.append(worker)
        return outcome

    def close(self) -> None:
        workers = list(self._started)
        for worker in workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.stop(patience=0)


class _Worker:
    """The caller's end of one process."""

    def __init__(self, threads: int) -> None:
        self.ready = False
        try:
            self.process: Any = subprocess.Popen(
                [sys.executable, "-c", START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=dict.fromkeys(THREAD_LIMITS, str(threads)) | dict(os.environ),
            )
        except OSError as error:
            raise WorkerError(f"A worker process could not start ({error}). Use fewer workers.") from error

    def ask(self, parcel: Parcel, task: bytes) -> Outcome:
        content = None if self.ready else parcel.content
        if not self.ready:
            # Whatever was printed while the interpreter started comes first.
            if not any(line.endswith(READY) for line in self.process.stdout):
                raise EOFError
            self.ready = True
        _send((parcel.token, content, task), self.process.stdin)
        return pickle.load(self.process.stdout)

    def stop(self, patience: float) -> str:
        """End the process if it does not end by itself, and say how it ended."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        code = self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()
        return f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"


def serve() -> None:
    """The worker's end. It keeps the pipes to itself, so what a model prints goes to standard error."""
    sys.stdout.flush()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """Exit as soon as the caller is gone, even in the middle of a solve."""
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    replies.write(READY)
    replies.flush()
    while True:
        outcome = solve_scenario(*inbox.get())
        sys.stdout.flush()
        _send(outcome, replies)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
