"""The nightly site's pages."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

from forecast.core.calendar import date_at
from forecast.evaluation.track_record import PastForecast
from forecast.prediction.result import Forecast
from forecast.report import verdict
from forecast.report.night import Alert, RegionNight
from forecast.report.overview import Overview, sparkline
from forecast.report.pages import Page, Section, render
from forecast.report.run_page import PLOTS, region_page

_FILES = (
    "report.html",
    "forecast.png",
    "forecast.csv",
    "input.csv",
    "summary.json",
    "posterior.nc",
)


def _page(template: str, **context: Any) -> bytes:
    helpers = {"words": verdict, "sparkline": sparkline, "date_at": date_at}
    return render(template, scripted=True, **helpers, **context).encode()


def index_page(overview: Overview, nights: Sequence[date], at_root: bool) -> bytes:
    """`at_root`: for the store's own folder, rather than the night's."""
    earlier = [night for night in nights if night < overview.day][:14]
    return _page("index.html", overview=overview, nights=earlier, root="" if at_root else "../")


def pathogens_page(
    overviews: dict[str, Overview],
    failures: dict[str, str],
    alerts: Sequence[Alert],
    notices: Sequence[str],
) -> bytes:
    """The first two are by the name of a pathogen's folder."""
    rows: dict[str, dict[str, RegionNight]] = {}
    for folder, overview in overviews.items():
        for region in overview.places:
            rows.setdefault(region.label, {})[folder] = region
    totals = [overview.total.label for overview in overviews.values() if overview.total]
    order = sorted(
        rows, key=lambda name: (name not in totals, min(r.rank for r in rows[name].values()))
    )
    ordered = {name: rows[name] for name in order}
    return _page(
        "pathogens.html",
        overviews=overviews,
        failures=failures,
        alerts=alerts,
        notices=notices,
        rows=ordered,
    )


def night_page(
    day: date,
    region: RegionNight,
    folder: Path,
    forecast: Forecast | None,
    past: Sequence[PastForecast],
    job_alerts: Sequence[Alert],
    related: Sequence[Section] = (),
) -> bytes:
    """A region's page beside its run's folder, whose files it links to."""
    page = Page(
        region.label, "" if region.alerts else "It has not been run for this date.", (), (), []
    )
    if region.trace:
        page = page._replace(
            sections=[Section("Details", points=region.trace.splitlines(), closed=True)]
        )
    if forecast:
        held = {file.name: f"{quote(region.slug)}/{file.name}" for file in folder.iterdir()}
        plots = {title: held[name] for title, name in PLOTS.items() if name in held}
        advice = f"To draw the diagnostic plots, run: forecast expand {day}/{region.slug}"
        routine = [alert.message for alert in region.alerts if alert.weight <= 1]
        page = region_page(forecast, past, plots, advice * (not plots), routine, related)
        said = {alert.message for alert in region.alerts}
        page = page._replace(
            warnings=[warning for warning in page.warnings if warning not in said],
            links={name: held[name] for name in _FILES if name in held},
        )
    return in_the_site(page, day, region, job_alerts)


def in_the_site(page: Page, day: date, region: RegionNight, job_alerts: Sequence[Alert]) -> bytes:
    return page._replace(
        alerts=[a for a in (*job_alerts, *region.alerts) if a.weight > 1],
        home=f"All regions as of {day}",
    ).html({})
