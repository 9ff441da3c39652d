"""Choose a model and fit it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from forecast.core.errors import InputError
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.forecasters.protocol import Forecaster
from forecast.forecasters.registry import FORECASTERS, forecaster_named
from forecast.forecasters.result import Fit, Problem
from forecast.forecasters.settings import Settings
from forecast.model.disease import DURATIONS, Disease
from forecast.observation.reports import Reports

_STILL_RISING = 0.03  # in log; a judgement


def fit(
    reports: Reports,
    settings: Settings | None = None,
    *,
    workers: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """Choose a model and sample its posterior.

    Args:
        reports: What `load_reports` gave, or the `reports` of an earlier fit.
        settings: The defaults, unless given. The result depends on their `seed`.
        workers: How many processes to use; one for each core by default. The result is the same.
        progress: Called with the name of a stage, the parts of it that are done, and their total.

    Returns:
        The `Fit`. One that did not converge is returned too, and says so in `warnings`.

    Raises:
        InputError: There are too few reports, or the population is not known.

    Example:
        >>> fit = forecast.fit(reports, forecast.Settings(model="recent"))
        >>> fit.converged
        True
    """
    return solve(prepare(reports, settings or Settings()), workers=workers, progress=progress)


def prepare(reports: Reports, settings: Settings) -> Problem:
    """The part of a fit that needs the whole data set. What it gives is small."""
    if reports.signal.measure.is_share and (
        settings.thresholds_per_100k or max([0, *settings.thresholds]) >= 1
    ):
        raise InputError("The thresholds of a share are proportions, such as 0.02 for 2%.")
    reports = reports.as_fitted(settings.reporting.max_delay)
    forecaster, reason = _choose(reports, settings)
    reports = replace(reports, surroundings=None, context=forecaster.learn(reports, settings))
    return Problem(reports, settings, completed(settings, reports, forecaster), forecaster, reason)


def solve(
    problem: Problem,
    earlier: Fit | str = "no earlier run was given",
    workers: int | None = 1,
    progress: Progress = silent,
) -> Fit:
    with Executor(workers, progress) as executor:
        result = problem.forecaster.fit(problem, executor, earlier)
    return replace(result, warnings=(*result.warnings, *_cautions(problem)))


def _cautions(problem: Problem) -> Iterator[str]:
    pathogen, beyond = problem.reports.signal.pathogen, problem.reports.revisions.beyond
    if pathogen.name not in DURATIONS and not problem.settings.disease.given():
        yield (
            f"Rt rests on the durations of COVID-19, for lack of those of {pathogen.title}. Give"
            " yours as [disease] settings. Whether Rt is above or below 1 does not depend on them."
        )
    if beyond > _STILL_RISING:
        yield (
            f"Counts still rise by at least {math.expm1(beyond):.0%} in the week after they are"
            " taken as final, so recent ones are too low. Raise reporting.max_delay."
        )


def completed(settings: Settings, reports: Reports, forecaster: Forecaster) -> Settings:
    """Every setting as it is used. Where models differ, the one that is fitted decides."""
    durations = DURATIONS.get(reports.signal.pathogen.name, {}) | settings.disease.given()
    settings = settings.model_copy(update={"disease": Disease(**durations)})
    settings = settings.with_defaults(model=forecaster.name)
    for each in (forecaster, *map(forecaster_named, FORECASTERS)):
        settings = each.complete(settings, reports)
    return settings


def _choose(reports: Reports, settings: Settings) -> tuple[Forecaster, str]:
    if settings.model != "auto":
        return forecaster_named(settings.model), "it was asked for"
    reason = ""
    for forecaster in map(forecaster_named, FORECASTERS):
        suits, why = forecaster.suits(reports)
        reason = why or reason  # a model that suits anything is taken for the others' reasons
        if suits:
            break
    return forecaster, reason
