"""Hand tasks to workers, and collect what comes back."""

import importlib
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from queue import LifoQueue
from typing import Any, Self, TypeVar

from forecast.core.errors import InputError
from forecast.execution.progress import Progress, silent
from forecast.execution.threads import one_thread
from forecast.execution.worker import Failure, Worker, attempt

Key = TypeVar("Key")
Task = TypeVar("Task")
Result = TypeVar("Result")


def _load(module: str) -> None:
    importlib.import_module(module)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Executor:
    """`workers` processes, one for each core by default. Use it in a `with` block.

    A single worker without a time limit is this process.
    """

    def __init__(
        self, workers: int | None = None, progress: Progress = silent, timeout: float | None = None
    ) -> None:
        if workers is not None and not 1 <= workers <= 1024:
            raise InputError(f"The number of workers must be 1 to 1024, not {workers}.")
        self.size, self.progress, self.timeout = workers or usable_cores(), progress, timeout
        self._threads = ThreadPoolExecutor(self.size)
        self._workers = [Worker() for _ in range(self.size)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()

    def prepare(self, module: str) -> None:
        """Have the workers import this while the caller reads its data."""
        for _ in self._workers if not self._in_this_process() else ():
            self.submit(_load, module)

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], stage: str
    ) -> list[Result]:
        """The results in the order of the tasks. The first failure is raised."""
        results = dict(self.results(function, list(enumerate(tasks)), stage))
        return [results[index] for index in range(len(results))]

    def results(
        self, function: Callable[[Task], Result], tasks: list[tuple[Key, Task]], stage: str
    ) -> Iterator[tuple[Key, Result]]:
        """Each key with its result, as they finish. The first failure is raised."""
        self.progress(stage, 0, len(tasks))
        for done, (key, result) in enumerate(self.outcomes(function, tasks), 1):
            if isinstance(result, Failure):
                raise (InputError if result.bad_input else RuntimeError)(
                    result.trace or result.cause
                )
            yield key, result
            self.progress(stage, done, len(tasks))

    def outcomes(
        self, function: Callable[[Task], Result], tasks: Iterable[tuple[Key, Task]]
    ) -> Iterator[tuple[Key, Result | Failure]]:
        """Each key with its result or failure, as they finish. Tasks are drawn as needed."""
        if self._in_this_process():
            with one_thread():
                yield from ((key, attempt(function, task)) for key, task in tasks)
            return
        waiting, running = iter(tasks), dict[Future[Any], Key]()
        while True:
            for key, task in islice(waiting, 2 * self.size - len(running)):
                running[self.submit(function, task)] = key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _in_this_process(self) -> bool:
        return self.size == 1 and self.timeout is None

    def submit(self, function: Callable[[Task], Result], task: Task) -> Future[Any]:
        request = pickle.dumps((function, task))  # now, before the caller can change it

        def run() -> Any:
            worker = self._idle.get()
            try:
                return worker.run(request, self.timeout)
            finally:
                self._idle.put(worker)

        return self._threads.submit(run)
