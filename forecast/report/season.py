"""The season's outlook in words, figures and a chart. Regions and their sums share it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forecast.core.calendar import date_at, weeks_of
from forecast.core.text import TextTable, capitalised
from forecast.prediction.bands import Bands
from forecast.prediction.paths import SERIES, PathSet
from forecast.prediction.season.description import NO_LEVELS
from forecast.prediction.season.outlook import Levels, SeasonOutlook, levels_of, outlook_of
from forecast.prediction.season.usual import Usual
from forecast.report.charts import Chart, Layer, kind_of
from forecast.report.pages import Section
from forecast.report.verdict import chance
from forecast.report.wording import estimate
from forecast.surveillance.signal import Signal

_SURE, _LIKELY = 0.9, 0.6  # chances from which the words are so firm
_WORTH_A_ROW = 0.02
_MOST_SEASONS_DRAWN = 3
_BEYOND = (
    "Beyond the forecast's weeks, each future goes on as past seasons of influenza and RSV have,"
    " and may rise to a second peak."
)


class SeasonView(NamedTuple):
    outlook: SeasonOutlook | None
    levels: Levels | None

    @classmethod
    def of(cls, paths: PathSet, signal: Signal, given: tuple[float, ...]) -> "SeasonView":
        return cls(outlook := outlook_of(paths, signal), levels_of(paths, outlook, given))


def peak_headline(outlook: SeasonOutlook) -> str:
    if max(outlook.p_passed, 1 - outlook.p_passed) < _LIKELY:
        return "May have peaked"
    if outlook.p_passed > 0.5:
        return "Has peaked" if outlook.p_passed >= _SURE else "Has probably peaked"
    return "Has not peaked" if 1 - outlook.p_passed >= _SURE else "Has probably not peaked"


def peak_sentence(outlook: SeasonOutlook) -> str:
    likeliest = date_at(outlook.weeks.days[outlook.peak_chances.argmax()])
    first, last = (date_at(outlook.peak_day(level)) for level in (0.1, 0.9))
    span = "" if first == last else f"; four times in five it falls from {first} to {last}"
    return (
        f"The chance that the peak has passed is {chance(outlook.p_passed)}. Its likeliest week"
        f" ends on {likeliest}{span}."
    )


def against_last_season(outlook: SeasonOutlook, signal: Signal) -> str:
    if outlook.p_above_last is None:
        return ""
    name, (_, height) = next(iter(outlook.earlier_peaks.items()))
    return (
        f"The chance of a higher peak than the {signal.shown(height)} of {name} is"
        f" {chance(outlook.p_above_last)}."
    )


def season_section(
    paths: PathSet, signal: Signal, given: tuple[float, ...], basis: Usual | str
) -> Section:
    """`basis` is what the outlook rests on; or a sentence on that, or on why there is none."""
    outlook, levels = SeasonView.of(paths, signal, given)
    tables = [_levels_table(levels, signal, bool(outlook))] if levels else []
    if not outlook:
        return Section("The season", f"{basis} {_about(levels) if levels else ''}".strip(), tables)
    weeks = zip(outlook.weeks.days, outlook.peak_chances, strict=True)
    rows = [[str(date_at(day)), chance(share)] for day, share in weeks if share >= _WORTH_A_ROW]
    said = [
        f"{peak_headline(outlook)}.",
        peak_sentence(outlook),
        against_last_season(outlook, signal),
        _about(levels) if levels else NO_LEVELS,
        _BEYOND,
        basis if isinstance(basis, str) else _rests_on(basis, paths),
    ]
    return Section(
        f"The season of {outlook.weeks.name}",
        " ".join(filter(None, said)),
        [TextTable(["The whole season", "Forecast"], list(_figures(outlook, signal))), *tables],
        folded=[("The chance of each week being the peak", TextTable(["Week to", "Chance"], rows))],
        charts=[season_chart(paths, signal, SeasonView(outlook, levels))],
    )


def _figures(outlook: SeasonOutlook, signal: Signal) -> Iterator[list[str]]:
    first, last = date_at(outlook.weeks.first - 6), date_at(outlook.weeks.last)
    named: dict[str, Bands | None] = {
        "Highest week": outlook.peak_height,
        f"Total, from {first} to {last}": outlook.total,
        "Most in hospital, as a week's mean": outlook.peak_in_hospital,
    }
    yield from ([name, estimate(b.interval(0), signal.shown)] for name, b in named.items() if b)


def _levels_table(levels: Levels, signal: Signal, whole_season: bool) -> TextTable:
    rows = [
        [capitalised(name), signal.shown(level), chance(levels.chances[name])]
        for name, level in levels.thresholds.items()
    ]
    when = "later this season" if whole_season else "in the forecast's weeks"
    return TextTable(["Activity level", "From", f"Chance of such a week {when}"], rows)


def _about(levels: Levels) -> str:
    source = f"the peaks of {levels.seasons} earlier seasons" if levels.seasons else "your settings"
    now = f"Activity is {levels.now} now. " if levels.now else ""
    return f"{now}The levels are from {source}."


def _rests_on(usual: Usual, paths: PathSet) -> str:
    if usual.stand_in:
        return (
            f"The series has no earlier season, so the usual size and timing are those of"
            f" {usual.stand_in}, scaled to it. So are the weeks before it begins."
        )
    past = usual.weeks.days[usual.weeks.days <= paths.main.last]
    gaps = int(np.isnan(weeks_of(usual.weekly, paths.main.last, past)).sum())
    said = f"The usual size and timing are from {usual.seasons} earlier season(s)."
    filled = f"{gaps} week(s) of this one have no usable figure, and are filled in."
    return f"{said} {filled}" if gaps else said


def season_chart(paths: PathSet, signal: Signal, view: SeasonView) -> Chart:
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
