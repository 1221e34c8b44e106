"""Workers on a Dask cluster. The scheduler imports this module too, so it leaves out the engine."""

import pickle
import threading
import time
import uuid
import warnings
from typing import Any

from sim.campaign.processes import WorkersLost
from sim.runlog.manifest import versions
from sim.study.errors import InputError, RunError

PATIENCE_SECONDS = 60  # for a cluster with no workers
_CONNECT_SECONDS = 10
_SAME_EVERYWHERE = ("chargeplan", "numpy")  # another NumPy may draw other numbers
_one_at_a_time = threading.Lock()  # threads would gain nothing, and plug-ins need not be thread-safe
_unpacked: dict[str, Any] = {}


def _versions() -> str:
    found = versions()
    return " and ".join(f"{package} {found.get(package)}" for package in _SAME_EVERYWHERE)


def _call(token: str, wanted: str, packed: bytes, argument: object) -> Any:
    """Runs on a worker. It keeps the latest function, whose next call usually follows."""
    with _one_at_a_time:
        if token not in _unpacked:
            if wanted != _versions():
                raise WorkersLost(f"a Dask worker has {_versions()}, and this machine has {wanted}; install the same")
            _unpacked.clear()
            _unpacked[token] = pickle.loads(packed)
        return _unpacked[token](argument)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[cluster]"') from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        self._address, self._versions = address, _versions()
        self._packed: bytes | None = None
        self._count, self._counted_at = 0, 0.0

    def capacity(self) -> int:
        """The cluster's threads, which may come and go. Waits a while for the first."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self._count or time.monotonic() > self._counted_at + 1:
            try:
                self._count, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._lost(error) from None
            if not self._count:
                if time.monotonic() > deadline:
                    cause = f"has had no workers for {PATIENCE_SECONDS} s; start some with `dask worker`"
                    raise WorkersLost(f"the Dask scheduler at {self._address} {cause}")
                time.sleep(0.2)
        return self._count

    def submit(self, packed: bytes, argument: object) -> Any:
        """Call a pickled function on the cluster, which is sent it only once."""
        try:
            if packed is not self._packed:
                self._packed, self._token = packed, f"chargeplan-{uuid.uuid4().hex}"
                with warnings.catch_warnings():
                    # As a task, and not scattered, it outlives the worker that holds it.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._sent = self._client.submit(bytes, packed, key=self._token)
            key = f"replications-{uuid.uuid4().hex}"
            return self._client.submit(_call, self._token, self._versions, self._sent, argument, key=key)
        except Exception as error:
            raise self._lost(error) from None

    def result(self, future: Any) -> Any:
        """Dask repeats the work of a lost worker on another, and would wait for ever if there is none."""
        while True:
            try:
                return future.result(timeout=1)
            except RunError:
                raise
            except Exception as error:
                if not isinstance(error, TimeoutError):
                    raise self._lost(error) from None
            self.capacity()

    def _lost(self, error: Exception) -> RunError:
        cause = str(error).strip().partition("\n")[0]
        return WorkersLost(f"the Dask cluster at {self._address} failed: {type(error).__name__}: {cause}")

    def close(self) -> None:
        self._client.close()
