"""The page of a sum: a district, all regions, or a region's pathogens together."""

from collections.abc import Sequence

from forecast.core.calendar import date_at
from forecast.core.text import TextTable, capitalised
from forecast.forecasters.settings import Settings
from forecast.prediction.paths import Paths
from forecast.prediction.trend import chances_of, thresholds_for
from forecast.report.charts.path_charts import paths_chart, years_chart
from forecast.report.html import planning
from forecast.report.html.answers import answers_of
from forecast.report.html.pages import Page, Section
from forecast.report.night import RegionNight, RegionView
from forecast.report.text import wording
from forecast.report.text.verdict import as_rate
from forecast.surveillance.signal import Signal

_SUMMED = (
    "This is the sum of its parts' forecasts, future by future. Their errors go together, which the"
    " bands allow for."
)
_MEAN = "Rates and shares of regions are weighed by their populations."
_OF_PARTS = "The beds are the sum of those of the parts, whose pages say what they rest on."
_NO_SEASON = "There is no outlook for the season, because not all parts have one."
_WEEKS_COMPARED = 4


def total_page(total: RegionNight, settings: Settings, parts: Section, of_places: bool) -> Page:
    view, paths = total.view, total.paths
    if not (view and paths):
        return Page(total.label, "", (), (), [parts])
    signal, main = view.signal, paths.main
    thresholds = thresholds_for(settings, signal, main.population)
    tables = [wording.bands_table(main.bands, signal)]
    if thresholds:
        tables.append(
            wording.chances(chances_of(thresholds, main.coming_days, main.coming), signal)
        )
    lines = [(f"Threshold {signal.shown(level)}", level) for level in thresholds]
    chart = paths_chart(f"{capitalised(signal.title)}, by week", main, signal, lines)
    text = f"{_SUMMED} {_MEAN}" if of_places and not signal.is_count else _SUMMED
    basis = _OF_PARTS if paths.beds else ""
    people = f" · Population {main.population:,}" if main.population else ""
    return Page(
        total.label,
        f"{capitalised(signal.title)} to {date_at(main.last)}{people}",
        wording.stamps_of(view.simulated, view.converged),
        (),
        [
            Section("What comes next", text, tables, charts=[chart], anchor="next"),
            *planning.sections(paths, signal, settings, basis, "" if paths.season else _NO_SEASON),
            *([] if paths.season else _last_year(main, signal)),
            parts,
        ],
        verdict=(view.trend.category, view.verdict),
        answers=answers_of(view),
    )


def _last_year(paths: Paths, signal: Signal) -> list[Section]:
    chart = years_chart(paths, signal)
    return [Section("Compared with earlier years", charts=[chart], anchor="years")] if chart else []


def parts_section(
    heading: str, parts: Sequence[tuple[str, str, RegionNight]], text: str = ""
) -> Section:
    """Each part comes with its name, and the address of its page."""
    rows = [[name, capitalised(part.category), *_figures(part.view)] for name, _, part in parts]
    header = ["Name", "Trend", "Latest week", "Forecast, week after"]
    links = {name: address for name, address, _ in parts}
    return Section(heading, text, [TextTable(header, rows, 2, links)] if rows else [])


def _figures(view: RegionView | None) -> list[str]:
    if not (view and view.week and len(view.whole.days)):
        return ["", ""]
    week, shown = view.week, view.signal.shown
    rate = "" if week.rate is None else f"{as_rate(week.rate)} per 100,000, "
    return [
        f"{shown(week.value)} ({rate}to {week.end})",
        wording.estimate(view.whole.interval(0), shown),
    ]


def disagreement(total: RegionView, parts: Paths, count: int) -> str:
    """Between a total's own forecast and the sum of its parts', in the week where it is largest."""
    summed = dict(zip(parts.bands.days.tolist(), range(_WEEKS_COMPARED), strict=False))
    medians = zip(total.coming.days.tolist(), total.coming.at(0.5)[:, 0], strict=True)
    gaps = {
        day: parts.bands.interval(summed[day])[0] / own - 1
        for day, own in medians
        if day in summed and own > 0
    }
    if not gaps:
        return ""
    day, shown = max(gaps, key=lambda day: abs(gaps[day])), total.signal.shown
    own = total.coming.between(day).interval(0)
    return (
        f"{total.region.name} is forecast from its own reports. The sum of the forecasts of its"
        f" {count:,} parts differs most in the week to {date_at(day)}, where it is"
        f" {abs(gaps[day]):.0%} {'higher' if gaps[day] > 0 else 'lower'}:"
        f" {wording.estimate(parts.bands.interval(summed[day]), shown)} against"
        f" {wording.estimate(own, shown)}."
    )
