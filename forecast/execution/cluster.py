"""The same executor on a Dask cluster. Tasks carry their data, so workers need no shared disk."""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from forecast import __version__
from forecast.core.errors import InputError
from forecast.core.extras import import_extra
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.execution.worker import Failure, Worker

_local = threading.local()


def open_executor(
    workers: int | None,
    scheduler: str | None,
    progress: Progress = silent,
    timeout: float | None = None,
) -> Executor:
    if scheduler is None:
        return Executor(workers, progress, timeout)
    return ClusterExecutor(scheduler, workers, progress, timeout)


class ClusterExecutor(Executor):
    """`workers` limits how many tasks run at once; by default the cluster's threads do."""

    def __init__(
        self, address: str, workers: int | None, progress: Progress, timeout: float | None
    ) -> None:
        distributed = import_extra("distributed", "cluster", "--scheduler")
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, timeout=120)
        except TimeoutError:
            self._client.close()
            raise InputError(
                f"The scheduler at {address} has no workers. Start `dask worker`."
            ) from None
        super().__init__(
            workers or min(sum(self._client.nthreads().values()), 1024), progress, timeout
        )

    def __exit__(self, *_: object) -> None:
        self._client.close()
        super().__exit__()

    def prepare(self, module: str) -> None:
        """Its workers outlast a job."""

    def _in_this_process(self) -> bool:
        return False

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        # Dask would take the task's tuples and lists for parts of a graph, so it travels packed.
        remote = self._client.submit(
            _run, pickle.dumps((function, task)), self.timeout, __version__, pure=False
        )
        local: Future[Any] = Future()

        def settle(done: Any) -> None:
            try:
                local.set_result(done.result())
            except BaseException as error:  # cancellation too, when the scheduler goes away
                local.set_result(Failure(f"The cluster failed: {type(error).__name__}: {error}"))

        remote.add_done_callback(settle)
        return local


def _run(packed: bytes, timeout: float | None, version: str) -> Any:
    """On a Dask worker. A child process can be stopped, and computes as a local worker does."""
    if version != __version__:
        return Failure(f"A worker has forecast {__version__}, not {version}. Install the same.")
    if not hasattr(_local, "worker"):
        _local.worker = Worker()
    return _local.worker.run(packed, timeout)
