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

_BATCH_SECONDS = 0.4
_START_SECONDS = 5.0  # of work, below which starting processes takes longer than it saves


def _seconds_each(job: Job) -> float:
    """A rough cost of one replication. It only sizes batches, which never changes a result."""
    inputs = job.inputs
    site_steps = len(inputs.study.sites) * (2000 + inputs.timeline.steps)
    return len(job.plans) * (25e-6 * inputs.arrivals_per_replication + 1e-6 * site_steps)


class Workers:
    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"--workers {count}: needs at least 1")
        self._chosen = count is not None
        self._pool = Cluster(scheduler) if scheduler else Processes(count or cpu_count())
        self._seconds_so_far = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def run(self, job: Job, replications: range) -> Iterator[Batch]:
        """Batches in order of replication."""
        seconds, count = _seconds_each(job), self._pool.capacity()
        size = max(1, min(int(_BATCH_SECONDS / seconds), len(replications) // (4 * count)))
        parts = (replications[first : first + size] for first in range(0, len(replications), size))
        self._seconds_so_far += seconds * len(replications)
        too_little = len(replications) <= 1 or (not self._chosen and self._seconds_so_far < _START_SECONDS)
        if isinstance(self._pool, Processes) and (count == 1 or too_little):
            return map(job, parts)
        return self._spread(_pack(job), parts)

    def _spread(self, packed: bytes, parts: Iterator[range]) -> Iterator[Batch]:
        """Only a few batches are under way at a time, so memory stays flat."""
        pool, under_way = self._pool, deque[Any]()
        try:
            for part in parts:
                under_way.append(pool.submit(packed, part))
                while len(under_way) > 2 * pool.capacity():
                    yield pool.result(under_way.popleft())
            while under_way:
                yield pool.result(under_way.popleft())
        finally:
            for future in under_way if isinstance(pool, Processes) else ():  # Dask drops a future that nobody holds
                future.cancel()


def _pack(job: Job) -> bytes:
    """Policies from the user's own modules travel as code, since a cluster's workers cannot import them."""
    makers = (*job.rules.dispatch.values(), *job.rules.sharing.values(), *job.rules.behaviours.values())
    homes = {base.__module__ for maker in makers for base in getattr(getattr(maker, "func", maker), "__mro__", ())}
    own = [sys.modules[name] for name in homes - cloudpickle.list_registry_pickle_by_value() if _is_users(name)]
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
