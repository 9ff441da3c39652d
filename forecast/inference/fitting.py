"""Choose a model and fit it."""

from dataclasses import replace

from forecast.errors import InputError
from forecast.executor import Executor, Progress, silent
from forecast.inference.history.fitting import fit_history
from forecast.inference.result import Fit
from forecast.inference.settings import Settings
from forecast.surveillance.reports import Reports


def fit(
    reports: Reports,
    settings: Settings | None = None,
    *,
    workers: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """Sample the posterior, on all cores unless `workers` says otherwise.

    The result depends on the seed, and not on the number of workers.
    """
    if reports.target == "deaths":
        raise InputError(f"These reports from {reports.source} count deaths. Give a file of cases.")
    result = fit_history(reports, settings or Settings(), Executor(workers, progress))
    return replace(result, details={"model_reason": "it is the only model"} | result.details)
