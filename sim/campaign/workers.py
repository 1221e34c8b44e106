"""Where replications run: in this process, in local processes, or on a Dask cluster."""

import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import cloudpickle
from loky import cpu_count  # heeds the limits of containers

from sim.campaign.cluster import Cluster
from sim.campaign.processes import Processes
from sim.campaign.replicate import Batch, Job
from sim.study.errors import InputError, RunError

_BATCH_SECONDS, _BATCH_BYTES = 0.4, 4_000_000
_START_SECONDS = 4.0  # of work, below which starting processes takes longer than it saves


class _Batches:
    """Cuts replications into batches by the pace seen so far. No result depends on the cuts."""

    def __init__(self, job: Job, replications: range) -> None:
        self.left, self._total, self._seen, self._size = replications, len(replications), 0, 1
        inputs = job.inputs
        site_steps = len(inputs.study.sites) * (2000 + inputs.timeline.steps)
        self._seconds_each = len(job.plans) * (25e-6 * inputs.arrivals_per_replication + 1e-6 * site_steps)  # a guess

    @property
    def seconds_left(self) -> float:
        return self._seconds_each * len(self.left)

    def take(self, workers: int) -> range:
        size = max(1, min(self._size, self._total // (4 * workers)))
        part, self.left = self.left[:size], self.left[size:]
        return part

    def timed(self, batch: Batch) -> Batch:
        self._seen += 1
        if self._seen > 1 and batch.replications:  # the first also pays for imports
            self._seconds_each = batch.seconds / batch.replications
            bytes_each = sum(table.nbytes for table in batch.tables.values()) / batch.replications
            self._size = int(min(_BATCH_SECONDS / self._seconds_each, _BATCH_BYTES / bytes_each))
        return batch


class Workers:
    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"--workers {count}: needs at least 1")
        self._pool = Cluster(scheduler) if scheduler else Processes(count or cpu_count())
        self._seconds_alone = _START_SECONDS if count is None else 0.0  # what this process may still do by itself

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def run(self, job: Job, replications: range) -> Iterator[Batch]:
        """Batches in order of replication."""
        batches = _Batches(job, replications)
        while batches.left and self._is_quicker_here(batches):
            batch = batches.timed(job(batches.take(1)))
            self._seconds_alone -= batch.seconds
            yield batch
        if batches.left:
            self._seconds_alone = 0.0
            yield from self._spread(_pack(job, isinstance(self._pool, Cluster)), batches)

    def _is_quicker_here(self, batches: _Batches) -> bool:
        if isinstance(self._pool, Cluster):
            return False
        return self._pool.capacity() == 1 or len(batches.left) == 1 or batches.seconds_left < self._seconds_alone

    def _spread(self, packed: bytes, batches: _Batches) -> Iterator[Batch]:
        """Only a few batches are under way at a time, so memory stays flat."""
        pool, under_way = self._pool, deque[Any]()
        try:
            while batches.left or under_way:
                while batches.left and len(under_way) <= 2 * (workers := pool.capacity()):
                    under_way.append(pool.submit(packed, batches.take(workers)))
                yield batches.timed(pool.result(under_way.popleft()))
        finally:
            for future in under_way if isinstance(pool, Processes) else ():  # Dask drops a future that nobody holds
                future.cancel()


def _pack(job: Job, for_cluster: bool) -> bytes:
    """Policies from the user's own modules travel as code, since a cluster's workers cannot import them."""
    makers = (*job.rules.dispatch.values(), *job.rules.sharing.values(), *job.rules.behaviours.values())
    homes = {base.__module__ for maker in makers for base in getattr(getattr(maker, "func", maker), "__mro__", ())}
    homes -= cloudpickle.list_registry_pickle_by_value()
    own = [sys.modules[name] for name in homes if for_cluster and _is_users(name)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise RunError(f"a plug-in cannot be sent to the workers ({error}); use --workers 1") from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None or module.partition(".")[0] in ("sim", *sys.stdlib_module_names):
        return False
    return not {"site-packages", "dist-packages"} & set(Path(file).parts)
