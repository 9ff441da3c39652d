"""From a simulation to the paths that a run keeps."""

from dataclasses import replace

import numpy as np

from forecast.core.calendar import day_number
from forecast.prediction.beds import bed_paths, lag_of, wards_of
from forecast.prediction.copula import Copula
from forecast.prediction.groups import group_paths
from forecast.prediction.paths import IN_HOSPITAL, REVISED, SERIES, Paths, PathSet
from forecast.prediction.season.paths import season_paths
from forecast.prediction.season.usual import NoOutlook, usual_season
from forecast.prediction.severity import IMPLIED_IN_HOSPITAL, severity_basis
from forecast.prediction.simulation import Simulation


def draw_paths(simulation: Simulation, draws: int, beds_of_cases: bool = True) -> PathSet:
    fit, reports = simulation.fit, simulation.fit.reports
    copula = Copula.of(reports, fit.settings.seed)
    weeks = simulation.weeks(back=REVISED)[1]
    rows = copula.arrangement(weeks[:, REVISED:], draws)
    growth = simulation.growth[rows % len(simulation.growth)].round(3)
    main = Paths(
        day_number(reports.signal.calendar.last_week_end(reports.last_date)),
        reports.by_week[1],
        weeks[rows],
        None if simulation.model.seen.is_silent else growth,
        reports.region.population,
    )
    lag = lag_of(reports.signal, fit.settings)
    wards = wards_of(reports, fit.settings)
    beds = {
        kind: bed_paths(main, main.last, kind, ward, lag, copula) for kind, ward in wards.items()
    }
    if beds_of_cases and reports.signal.is_covid_cases and severity_basis(fit)[IMPLIED_IN_HOSPITAL]:
        beds = {IN_HOSPITAL: _beds_of_cases(simulation, main, copula)}
    paths = PathSet(main, group_paths(reports, main, copula.rng("groups")), beds)
    try:
        usual = usual_season(reports, fit.settings) if fit.settings.season else None
    except NoOutlook:  # pages and summaries say why
        usual = None
    if not usual:
        return paths
    season = {SERIES: season_paths(reports, main, usual, copula)}
    if ward := wards.get(IN_HOSPITAL):
        season[IN_HOSPITAL] = bed_paths(season[SERIES], main.last, IN_HOSPITAL, ward, lag, copula)
        shared = np.isin(season[SERIES].days, main.days)
        season[IN_HOSPITAL].draws[:, shared] = beds[IN_HOSPITAL].draws
    return replace(paths, season=season, season_weeks=usual.weeks)


def _beds_of_cases(simulation: Simulation, cases: Paths, copula: Copula) -> Paths:
    """Weekly means of the days that the model implies, ranked as the cases are."""
    daily = simulation.implied[IMPLIED_IN_HOSPITAL]
    days = cases.last + 1 + np.arange(-7 * REVISED, 7 * cases.coming.shape[1])
    by_day = daily.take(days - simulation.first_day, axis=1, mode="clip")
    weeks = by_day.reshape(len(daily), -1, 7).mean(axis=2).round(1)
    rows = copula.arrangement(weeks[:, REVISED:], len(cases.draws))
    return Paths(cases.last, np.zeros(0), weeks[rows], population=cases.population)
