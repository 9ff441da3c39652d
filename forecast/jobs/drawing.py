"""A run's figures, drawn here or by another process. It imports little, so that can start early."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from forecast.execution.executor import Executor, usable_cores
from forecast.execution.worker import Failure

Figures = Callable[[], dict[str, bytes]]  # waits for them
_LONGEST_DRAWING = 120  # seconds


def draw(subject: Any) -> dict[str, bytes]:
    """The figures of a `Fit` or of a `Forecast`. With None, it only gets ready."""
    from forecast.report import run_figures  # lean runs do without matplotlib

    if subject is None:
        run_figures.rehearse()
        return {}
    if hasattr(subject, "posterior"):
        return run_figures.posterior_figures(subject)
    return run_figures.forecast_figures(subject)


@contextmanager
def drawing_aside(workers: int | None) -> Iterator[Callable[[Any], Figures]]:
    """With a core to spare, another process loads matplotlib during the fit, and then draws."""
    if (workers or usable_cores()) < 2:
        yield lambda subject: partial(draw, subject)
        return
    with Executor(1, timeout=_LONGEST_DRAWING) as artist:

        def start(subject: Any) -> Figures:
            drawn = artist.submit(draw, subject)
            return lambda: draw(subject) if isinstance(drawn.result(), Failure) else drawn.result()

        start(None)
        yield start
