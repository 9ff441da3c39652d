"""Choose a model and fit it."""

from dataclasses import replace

import numpy as np

from forecast.errors import InputError
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.inference.adjustments import list_adjustments
from forecast.inference.history.fitting import fit_history
from forecast.inference.history.warm import ColdStart, Memory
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
    return fit_after(
        ColdStart("no earlier run was given"), reports, settings or Settings(), workers, progress
    )


def fit_after(
    earlier: Memory | ColdStart,
    reports: Reports,
    settings: Settings,
    workers: int | None = 1,
    progress: Progress = silent,
) -> Fit:
    """Start from an earlier night's state if that is possible, and record why if it is not."""
    if reports.target == "deaths":
        raise InputError(f"These reports from {reports.source} count deaths. Give a file of cases.")
    model, reason = choose_model(reports, settings)
    with Executor(workers, progress) as executor:
        if model == "recent":
            # This fit is over before another process could start, or an old posterior be adapted.
            result = fit_recent(reports, settings, Executor(1, progress))
            start = {"start": "cold", "start_reason": "the recent model is always fitted afresh"}
        else:
            result, start = _warm_or_cold(earlier, reports, settings, executor)
    details = {"model_reason": reason} | start | result.details
    return replace(result, details=details | {"adjustments": list_adjustments(reports, details)})


def _warm_or_cold(
    earlier: Memory | ColdStart, reports: Reports, settings: Settings, executor: Executor
) -> tuple[Fit, dict[str, str]]:
    if isinstance(earlier, Memory):
        try:
            reason = f"it began from the posterior of the reports to {earlier.last_date}"
            result = fit_history(reports, settings, executor, earlier)
            if result.periods != earlier.periods:
                reason += f", and changed from {earlier.periods} period(s) to {result.periods}"
            if result.converged:
                return result, {"start": "warm", "start_reason": reason}
            earlier = ColdStart("a warm start did not converge")
        except ColdStart as cause:
            earlier = cause
    return fit_history(reports, settings, executor), {"start": "cold", "start_reason": str(earlier)}


def choose_model(reports: Reports, settings: Settings) -> tuple[str, str]:
    """The model, and why."""
    if settings.model != "auto":
        return settings.model, "it was asked for"
    if reports.weekly:
        return "recent", "the series is weekly"
    seen = Observations.of(reports)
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
