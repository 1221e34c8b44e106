"""Local worker processes, each on pipes of its own.

The usual pools share one result pipe, and hang for ever if a worker is killed while it writes to it. Here a worker's
death ends its pipe, and so does the parent's. This module imports nothing heavy, so a worker watches from the start.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from sim.study.errors import RunError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkersLost(RunError):
    """The workers failed, and not a plan or a planner."""


class _Worker:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            process_group=0,  # Ctrl-C in the terminal is the parent's to handle
        )
        self._packed: bytes | None = None

    def call(self, packed: bytes, argument: object) -> Any:
        try:
            pickle.dump((None if packed is self._packed else packed, argument), self.process.stdin)
            self.process.stdin.flush()
            self._packed = packed
            result, fault = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()
            raise self.death() from None
        if fault:
            self._packed = None
            raise WorkersLost(f"a worker process failed: {fault}")
        return result

    def death(self) -> WorkersLost:
        status = self.process.wait()
        cause = "was killed, perhaps for lack of memory" if status == -9 else f"ended with status {status}"
        return WorkersLost(f"a worker process {cause}")


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count
        self._workers: list[_Worker] = []
        self._own = threading.local()  # each thread talks to one worker
        self._threads = ThreadPoolExecutor(count)
        self._starting, self._closed = threading.Lock(), False

    def capacity(self) -> int:
        return self._count

    def submit(self, packed: bytes, argument: object) -> Future[Any]:
        """Call a pickled function in a worker, which is sent it only once."""
        return self._threads.submit(lambda: self._worker().call(packed, argument))

    def result(self, future: Future[Any]) -> Any:
        """Raises as soon as any worker has died, and not only when its turn comes."""
        while not wait([future], timeout=0.2).done:
            for worker in self._workers:
                if worker.process.poll() is not None:
                    raise worker.death()
        return future.result()

    def _worker(self) -> _Worker:
        with self._starting:
            if self._closed:
                raise WorkersLost("the workers have been stopped")
            if not hasattr(self._own, "worker"):
                try:
                    self._own.worker = _Worker()
                except OSError as error:
                    raise WorkersLost(f"cannot start a worker process: {error.strerror}; use fewer --workers") from None
                self._workers.append(self._own.worker)
        return self._own.worker

    def close(self) -> None:
        with self._starting:
            self._closed = True
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker.process:  # closes its pipes and waits for it
                pass


def serve() -> None:
    """The life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plug-in prints must not mix with the replies
    calls: SimpleQueue[tuple[bytes | None, object]] = SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                calls.put(pickle.load(requests))
        os._exit(0)  # the parent has gone

    threading.Thread(target=listen, daemon=True).start()
    while True:
        packed, argument = calls.get()
        try:
            if packed is not None:
                function = pickle.loads(packed)
            reply: tuple[Any, str | None] = function(argument), None
        except Exception as error:
            reply = None, f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        with suppress(BrokenPipeError):
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
