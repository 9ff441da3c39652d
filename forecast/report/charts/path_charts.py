"""Charts of paths: of a sum, a group, beds, and a season."""

from collections.abc import Sequence

from forecast.core.calendar import weeks_of
from forecast.core.text import capitalised
from forecast.prediction.paths import SERIES, Paths, PathSet
from forecast.prediction.season.outlook import Season
from forecast.report.charts.chart import Chart, Layer, kind_of
from forecast.surveillance.signal import Signal

_WEEKS_SHOWN, _MOST_SEASONS_DRAWN = 26, 3


def paths_chart(
    title: str, paths: Paths, signal: Signal, lines: Sequence[tuple[str, float]] = ()
) -> Chart:
    shown = (paths.reported >= 0) & (paths.reported_days > paths.last - 7 * _WEEKS_SHOWN)
    layers = [Layer("reported", "Reported", paths.reported_days[shown], paths.reported[shown])]
    if not shown.any():
        layers = [Layer.of("estimate", "Estimate", paths.all_bands.between(last=paths.last))]
    coming = paths.bands if shown.any() else paths.all_bands.between(paths.last)
    layers.append(Layer.of("forecast", "Forecast", coming))
    return Chart(title, layers, kind_of(signal), paths.population, lines, switches=True)


def season_chart(paths: PathSet, signal: Signal, view: Season) -> Chart:
    assert view.outlook
    weeks, main, layers = view.outlook.weeks, paths.main, []
    earlier = list(weeks.earlier(main.reported, main.last).items())[:_MOST_SEASONS_DRAWN]
    for number, (season, values) in reversed(list(enumerate(earlier, 1))):
        layers.append(Layer(f"year{number}", season.name, weeks.days, values))
    layers.append(
        Layer("reported", "Reported", weeks.days, weeks_of(main.reported, main.last, weeks.days))
    )
    coming = paths.season[SERIES].bands.between(main.last + 1, weeks.last)
    layers.append(Layer.of("forecast", "Outlook", coming))
    lines = (
        [(capitalised(name), level) for name, level in view.levels.thresholds.items()]
        if view.levels
        else []
    )
    return Chart(
        "This season and earlier ones, by week", layers, kind_of(signal), main.population, lines
    )
