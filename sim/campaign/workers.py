"""Where replications run: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, Self

import cloudpickle
import loky

from sim.campaign.replicate import Batch, Job, run_batch, run_packed
from sim.study.errors import InputError, RunError

_BATCH_SECONDS = 0.4
_START_SECONDS = 4.0  # of work, below which starting processes takes longer than it saves
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _seconds_each(job: Job) -> float:
    """A rough cost of one replication. It only sizes batches, which never changes a result."""
    inputs = job.inputs
    site_steps = len(inputs.study.sites) * (2000 + inputs.timeline.steps)
    return len(job.plans) * (25e-6 * inputs.arrivals_per_replication + 1e-6 * site_steps)


def _serve(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker whose parent has died ends itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent or os.name == "nt":  # Windows keeps the id of a dead parent
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Workers:
    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"--workers {count}: needs at least 1")
        self._chosen, self._count = count is not None, count or loky.cpu_count()
        self._pool: Any = None
        self._client = _connect(scheduler) if scheduler else None
        self._seconds_alone = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._client is not None:
            self._client.close()
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)

    def run(self, job: Job, replications: range) -> Iterator[Batch]:
        """Batches in order of replication, with only a few under way so that memory stays flat."""
        seconds = _seconds_each(job)
        count = self._cluster_threads() if self._client else self._count
        size = max(1, min(int(_BATCH_SECONDS / seconds), len(replications) // (4 * count)))
        ranges = (replications[first : first + size] for first in range(0, len(replications), size))
        self._seconds_alone += seconds * len(replications)
        too_little = not self._chosen and self._seconds_alone < _START_SECONDS
        if not self._client and (count == 1 or too_little or len(replications) == 1):
            yield from (run_batch(job, part) for part in ranges)
            return
        token, packed = uuid.uuid4().hex, _pack(job)
        under_way: deque[Any] = deque()
        try:
            for part in ranges:
                under_way.append(self._submit(token, packed, part))
                if len(under_way) >= 2 * count + 1:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()
        except BrokenExecutor:
            raise RunError("a worker process was killed, perhaps for lack of memory") from None
        except Exception as error:
            raise RunError(f"the workers failed: {type(error).__name__}: {error}") from error

    def _submit(self, token: str, packed: bytes, part: range) -> Any:
        if self._client:
            return self._client.submit(run_packed, token, packed, part, key=f"chargeplan-{token}-{part.start}")
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                self._count, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        return self._pool.submit(run_packed, token, packed, part)

    def _cluster_threads(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=60)  # type: ignore[union-attr]
        except (OSError, TimeoutError):
            raise RunError("the Dask scheduler has had no workers for 60 s; start some with `dask worker`") from None
        return max(1, sum(self._client.nthreads().values()))  # type: ignore[union-attr]


def _pack(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise RunError(f"a plug-in cannot be sent to the workers ({error}); use --workers 1") from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
