"""Run independent tasks, here or on several cores, with the same results either way."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

import loky
from threadpoolctl import threadpool_limits

from forecast.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_WORKER_ENVIRONMENT = {
    # The matrices are small, and a sum split over threads would depend on their number.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # By default glibc hands each step's arrays back to the system, and faults them in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


class Progress(Protocol):
    """Told what is under way, and how many of its parts are done."""

    def __call__(self, stage: str, done: int, total: int) -> None: ...


def silent(stage: str, done: int, total: int) -> None:
    """The progress report that says nothing."""


class Executor:
    """`workers` processes; one for each core by default. A single worker is this process."""

    def __init__(self, workers: int | None = None, progress: Progress = silent) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"The number of workers must be 1 or more, not {workers}.")
        self.workers = workers or int(loky.cpu_count())
        self.progress = progress

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], stage: str
    ) -> list[Result]:
        """The results, in the order of the tasks."""
        waiting, results = list(tasks), []
        self.progress(stage, 0, len(waiting))
        for result in self._results(function, waiting):
            results.append(result)
            self.progress(stage, len(results), len(waiting))
        return results

    def _results(self, function: Callable[[Task], Result], tasks: list[Task]) -> Iterator[Result]:
        if self.workers == 1:
            with threadpool_limits(1):
                yield from map(function, tasks)
        else:
            # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in users' scripts.
            size = min(self.workers, len(tasks))
            pool = loky.get_reusable_executor(size, timeout=30, env=_WORKER_ENVIRONMENT)
            yield from pool.map(function, tasks)
