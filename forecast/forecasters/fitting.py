"""Choose a model and fit it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from forecast.core.errors import InputError
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.forecasters.protocol import Forecaster, forecaster_named, forecaster_of
from forecast.forecasters.registry import FORECASTERS
from forecast.forecasters.result import Fit, Problem
from forecast.forecasters.settings import Settings
from forecast.model.disease import DURATIONS, Disease
from forecast.observation.census import LONGEST_STAY, mean_stay
from forecast.observation.reports import Reports
from forecast.surveillance.signal import ADMISSIONS, ICU_OCCUPANCY, OCCUPANCY, Signal, Unit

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
    _check_thresholds(reports, settings)
    _check_capacity(reports.signal, settings)
    reports = reports.with_stand_in() if settings.season else reports
    reports = _with_learnt_inflow(reports, settings).as_fitted(settings.reporting.max_delay)
    forecaster, reason = _choose(reports, settings)
    reports = replace(
        reports, vintage=None, lender=None, context=forecaster.learn(reports, settings)
    )
    return Problem(
        reports,
        settings,
        completed(settings, reports, forecaster),
        FORECASTERS[forecaster.name],
        reason,
    )


def inflow_problem(inflow: Reports, settings: Settings) -> Problem:
    """That of the admissions beside a series of patients in beds."""
    return prepare(inflow, Settings(seed=settings.seed, reporting=settings.reporting))


def _with_learnt_inflow(reports: Reports, settings: Settings) -> Reports:
    if not (reports.inflow and reports.vintage):
        return reports
    try:
        admissions = reports.inflow.weekly_totals.reindex(reports.weekly_totals.index)
        stay = mean_stay(admissions.to_numpy(), reports.by_week[1])
        if not 0 < stay <= LONGEST_STAY:
            raise InputError("They are too few to explain it.")
        inflow = inflow_problem(reports.inflow, settings).reports
        note = "The coming weeks follow from a forecast of the admissions beside the series."
    except InputError as error:
        inflow, note = None, f"The admissions beside the series are only its companion. {error}"
    return replace(reports, inflow=inflow, notes=(*reports.notes, note))


def _check_capacity(signal: Signal, settings: Settings) -> None:
    allowed = {
        "capacity": signal.measure in (ADMISSIONS, OCCUPANCY) or signal.is_covid_cases,
        "icu_capacity": signal.measure in (ADMISSIONS, ICU_OCCUPANCY),
    }
    for name, has_such_beds in allowed.items():
        if getattr(settings, name) and not (has_such_beds and signal.is_count):
            raise InputError(
                f"{name} needs counts of admissions or of those patients, and these are figures of"
                f" {signal.title}."
            )


def _check_thresholds(reports: Reports, settings: Settings) -> None:
    signal = reports.signal
    if max([0, *settings.thresholds, *settings.levels]) >= signal.unit.highest:
        raise InputError(
            "The thresholds and levels of a share are proportions, such as 0.02 for 2%."
        )
    has_rates = signal.unit is Unit.RATE or signal.per_100k(1, reports.region.population)
    if settings.thresholds_per_100k and not has_rates:
        raise InputError(
            f"These figures of {signal.title} have no rate per 100,000. Give thresholds in their"
            " own unit, which for a share are proportions."
        )


def solve(
    problem: Problem,
    earlier: Fit | str = "no earlier run was given",
    workers: int | None = 1,
    progress: Progress = silent,
) -> Fit:
    with Executor(workers, progress) as executor:
        result = forecaster_of(problem).fit(problem, executor, earlier)
    return replace(result, warnings=(*result.warnings, *_cautions(problem)))


def _cautions(problem: Problem) -> Iterator[str]:
    pathogen, beyond = problem.reports.signal.pathogen, problem.reports.revisions.beyond
    known = pathogen.name in DURATIONS or problem.settings.disease.given()
    if problem.reports.signal.has_rt and not known:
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
