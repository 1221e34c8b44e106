"""Local worker processes, each on pipes of its own.

This is not loky's pool, because that hangs if a worker is killed while it writes a result, as one may be for lack of
memory. Its parent holds the writing end of the result pipe open too, so it waits for ever for the rest of the message,
even with one executor for each worker. tests/campaign/test_killed_writer.py shows the hang, seen with loky 3.7.0.

Here each end of a pipe belongs to one process, so either side reads an end of file when the other dies. This module
imports nothing heavy, so that a new worker is soon listening for that.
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
from typing import IO, Generic, NamedTuple, TypeVar, cast

from sim.study.errors import RunError

Result = TypeVar("Result")

# The workers fill the cores already, so their numerical libraries get one thread each.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WATCH_SECONDS = 0.2  # between looks for a dead worker; assumed short enough to feel immediate
_STDIN, _STDOUT, _STDERR = 0, 1, 2


class WorkersLost(RunError):
    """The workers failed, and not a plan or a planner."""


class _Request(NamedTuple):
    pickled_function: bytes | None  # None for the function of the request before
    argument: object


class _Reply(NamedTuple):
    result: object = None
    fault: str | None = None


class _Worker:
    """The parent's side of one worker process."""

    def __init__(self) -> None:
        # A new interpreter never imports the user's script, which therefore needs no `__main__` guard.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            process_group=0,  # Ctrl-C in the terminal is the parent's to handle
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = cast(IO[bytes], self.process.stdout)
        self._function_held: bytes | None = None

    def call(self, pickled_function: bytes, argument: object) -> object:
        is_held = pickled_function is self._function_held
        try:
            pickle.dump(_Request(None if is_held else pickled_function, argument), self._requests)
            self._requests.flush()
            reply: _Reply = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()
            raise self.cause_of_death() from None
        if reply.fault:
            self._function_held = None  # the fault may have been in unpickling it
            raise WorkersLost(f"a worker process failed: {reply.fault}")
        self._function_held = pickled_function
        return reply.result

    def cause_of_death(self) -> WorkersLost:
        status = self.process.wait()
        if status == -9:  # SIGKILL
            return WorkersLost("a worker process was killed, perhaps for lack of memory")
        return WorkersLost(f"a worker process ended with status {status}")


class Processes(Generic[Result]):
    """A pool of threads, each of which starts one worker process when it is first needed and passes calls to it."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._this_thread = threading.local()
        self._workers: list[_Worker] = []
        self._start_lock = threading.Lock()  # so that no worker starts once `close` has begun
        self._is_closed = False

    def capacity(self) -> int:
        """How many calls can run at once."""
        return self._count

    def submit(self, pickled_function: bytes, argument: object) -> Future[Result]:
        """Call a function in a worker. Each worker is sent the function only once."""
        return self._threads.submit(self._call, pickled_function, argument)

    def result(self, future: Future[Result]) -> Result:
        """Wait for a call. The death of any worker raises at once, even if it was busy with a later call."""
        while not wait([future], timeout=_WATCH_SECONDS).done:
            for worker in self._workers:
                if worker.process.poll() is not None:
                    raise worker.cause_of_death()
        return future.result()

    def close(self) -> None:
        """Kill the workers, whatever they are doing, and wait until they have gone."""
        with self._start_lock:
            self._is_closed = True
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker.process:  # leaving the block closes its pipes and waits for it
                pass

    def _call(self, pickled_function: bytes, argument: object) -> Result:
        with self._start_lock:
            if self._is_closed:
                raise WorkersLost("the workers have been stopped")
            if not hasattr(self._this_thread, "worker"):
                self._this_thread.worker = self._start_worker()
        return self._this_thread.worker.call(pickled_function, argument)

    def _start_worker(self) -> _Worker:
        try:
            worker = _Worker()
        except OSError as error:
            raise WorkersLost(f"cannot start a worker process: {error.strerror}; use fewer --workers") from None
        self._workers.append(worker)
        return worker


def serve() -> None:
    """The main function of a worker process: answer requests until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    request_pipe, reply_pipe = _take_over_pipes()
    requests: SimpleQueue[_Request] = SimpleQueue()
    threading.Thread(target=_listen, args=(request_pipe, requests), daemon=True).start()
    while True:
        request = requests.get()
        try:
            if request.pickled_function is not None:
                function = pickle.loads(request.pickled_function)
            reply = _Reply(result=function(request.argument))
        except Exception as error:
            reply = _Reply(fault=f"{type(error).__name__}: {error}")
        sys.stdout.flush()  # what a plug-in printed would be lost when the worker is killed
        with suppress(BrokenPipeError):
            pickle.dump(reply, reply_pipe, pickle.HIGHEST_PROTOCOL)
            reply_pipe.flush()


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off standard input and output, so that a plug-in that reads or prints cannot disturb them."""
    request_pipe = os.fdopen(os.dup(_STDIN), "rb")
    reply_pipe = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    return request_pipe, reply_pipe


def _listen(request_pipe: IO[bytes], requests: SimpleQueue[_Request]) -> None:
    """Read on a thread of its own, so that the parent's death ends the worker even in the middle of a call."""
    with suppress(Exception):
        while True:
            requests.put(pickle.load(request_pipe))
    os._exit(0)
