"""Workers on a Dask cluster. The scheduler imports this module too, so it leaves out the engine."""

import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, cast

from sim.campaign.processes import Result, WorkersLost
from sim.runlog.manifest import versions
from sim.study.errors import InputError, RunError

# These four times are assumed.
PATIENCE_SECONDS = 60  # for a cluster with no workers
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1  # between counts of a cluster's threads
_RECOUNT_EMPTY_SECONDS = 0.2  # the same, while it has none
_SAME_EVERYWHERE = ("chargeplan", "numpy")  # another NumPy may draw other numbers

# The state of a Dask worker.
_one_at_a_time = threading.Lock()  # threads would gain nothing, and plug-ins need not be thread-safe
_latest_function: dict[str, Callable[[object], object]] = {}  # by its key


def _versions() -> str:
    found = versions()
    return " and ".join(f"{package} {found.get(package)}" for package in _SAME_EVERYWHERE)


def _call_on_worker(function_key: str, client_versions: str, pickled_function: bytes, argument: object) -> object:
    """The worker keeps the latest function unpickled, since its next call usually follows."""
    with _one_at_a_time:
        if function_key not in _latest_function:
            if client_versions != _versions():
                raise WorkersLost(
                    f"a Dask worker has {_versions()}, and this machine has {client_versions}; install the same"
                )
            _latest_function.clear()
            _latest_function[function_key] = pickle.loads(pickled_function)
        return _latest_function[function_key](argument)


class Cluster(Generic[Result]):
    """A client of the Dask scheduler at `address`, with the same methods as `Processes`."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[cluster]"') from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
        self._address = address
        self._versions = _versions()
        self._function_sent: bytes | None = None
        self._threads = 0
        self._counted_at = 0.0

    def capacity(self) -> int:
        """The cluster's threads, which may come and go. Waits a while for the first."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        if not self._threads or time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            self._count_threads()
        while not self._threads:
            if time.monotonic() > deadline:
                cause = f"has had no workers for {PATIENCE_SECONDS} s; start some with `dask worker`"
                raise WorkersLost(f"the Dask scheduler at {self._address} {cause}")
            time.sleep(_RECOUNT_EMPTY_SECONDS)
            self._count_threads()
        return self._threads

    def _count_threads(self) -> None:
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost(error) from None
        self._counted_at = time.monotonic()

    def submit(self, pickled_function: bytes, argument: object) -> Future[Result]:
        """Call a function on the cluster, which is sent the function only once."""
        try:
            if pickled_function is not self._function_sent:
                self._send(pickled_function)
            future = self._client.submit(
                _call_on_worker,
                self._function_key,
                self._versions,
                self._function_on_cluster,
                argument,
                key=f"replications-{uuid.uuid4().hex}",
            )
        except Exception as error:
            raise self._lost(error) from None
        return cast(Future[Result], future)  # Dask's futures are no subclass, but have the same methods

    def _send(self, pickled_function: bytes) -> None:
        """Send it as a task, which Dask can repeat. Scattered data would be lost with the worker that holds it."""
        self._function_sent = pickled_function
        self._function_key = f"chargeplan-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._function_on_cluster = self._client.submit(bytes, pickled_function, key=self._function_key)

    def result(self, future: Future[Result]) -> Result:
        """Wait for a call. Dask repeats the work of a lost worker on another."""
        while True:
            try:
                return future.result(timeout=_RECOUNT_SECONDS)
            except TimeoutError:
                pass
            except RunError:
                raise
            except Exception as error:
                raise self._lost(error) from None
            self.capacity()  # raises if no worker is left, where Dask would wait for ever

    def _lost(self, error: Exception) -> RunError:
        cause = str(error).strip().partition("\n")[0]
        return WorkersLost(f"the Dask cluster at {self._address} failed: {type(error).__name__}: {cause}")

    def close(self) -> None:
        self._client.close()
