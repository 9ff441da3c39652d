"""Choose a model and fit it."""

from dataclasses import replace

import numpy as np

from forecast.errors import InputError
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.inference.adjustments import list_adjustments
from forecast.inference.history.fitting import fit_history
from forecast.inference.observations import Observations
from forecast.inference.recent.fitting import fit_recent
from forecast.inference.result import Fit
from forecast.inference.settings import Settings
from forecast.surveillance.reports import Reports

_LONGEST_HISTORY = 240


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
    settings = settings or Settings()
    if reports.target == "deaths":
        raise InputError(f"These reports from {reports.source} count deaths. Give a file of cases.")
    model, reason = choose_model(reports, settings)
    # A recent fit is over before another process could start.
    with Executor(workers if model == "history" else min(workers or 1, 1), progress) as executor:
        result = (fit_history if model == "history" else fit_recent)(reports, settings, executor)
    details = {"model_reason": reason} | result.details
    return replace(result, details=details | {"adjustments": list_adjustments(reports, details)})


def choose_model(reports: Reports, settings: Settings) -> tuple[str, str]:
    """The model, and why."""
    if settings.model != "auto":
        return settings.model, "it was asked for"
    seen = Observations.of(reports)
    if reports.weekly:
        return "recent", "the series is weekly"
    if not len(seen.counts):
        return "recent", "the series has no usable report"
    days = seen.end - seen.day_reaching(1)
    if days > _LONGEST_HISTORY:
        return "recent", f"the outbreak spans {days} days, more than {_LONGEST_HISTORY}"
    rates = seen.counts / seen.spans
    opening, peak = rates[:3].mean(), np.convolve(rates, np.ones(7) / 7).max()
    if opening > 2 and (opening > 20 or opening > 0.1 * peak):
        return "recent", "the series begins in mid-outbreak"
    return "history", f"the series is daily, begins with the outbreak and spans {days} days"
