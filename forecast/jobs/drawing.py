"""A run's figures, drawn here or by another process. It imports little, so that can start early."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from forecast.execution.executor import Executor, usable_cores
from forecast.execution.worker import Failure

if TYPE_CHECKING:
    from forecast.prediction.result import Forecast

Figures = Callable[[], dict[str, bytes]]  # waits for them
_LONGEST_DRAWING = 120  # seconds


def draw_figures(forecast: "Forecast") -> dict[str, bytes]:
    from forecast.report.run_figures import run_figures  # lean runs do without matplotlib

    return run_figures(forecast)


@contextmanager
def drawing_aside(workers: int | None) -> Iterator[Callable[["Forecast"], Figures | None]]:
    """With a core to spare, another process loads matplotlib during the fit, and then draws."""
    if (workers or usable_cores()) < 2:
        yield lambda forecast: None
        return
    with Executor(1, timeout=_LONGEST_DRAWING) as artist:
        artist.prepare("forecast.report.run_figures")

        def start(forecast: "Forecast") -> Figures:
            drawn = artist.submit(draw_figures, forecast)
            return lambda: (
                draw_figures(forecast) if isinstance(drawn.result(), Failure) else drawn.result()
            )

        yield start
