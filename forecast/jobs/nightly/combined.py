"""The pathogens of a job together, in a folder beside theirs."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from urllib.parse import quote

import pandas as pd

from forecast.core.errors import InputError
from forecast.core.files import write_file
from forecast.core.text import capitalised
from forecast.forecasters.settings import Settings
from forecast.jobs.nightly.alerts import over_capacities
from forecast.jobs.nightly.districts import path_tables, paths_of
from forecast.jobs.nightly.night import Outcome
from forecast.jobs.nightly.store import Store
from forecast.prediction.totals import combined_signal, sum_of_pathogens
from forecast.report.html.site import in_the_site
from forecast.report.html.total_page import parts_section, total_page
from forecast.report.night import Alert, RegionNight, RegionView
from forecast.report.overview import Overview
from forecast.surveillance.signal import Signal

COMBINED = "all-pathogens"


def combine(store: Store, outcomes: dict[str, Outcome]) -> Overview:
    """`outcomes` are by the name of each pathogen's folder. It also writes the pages."""
    overviews = [outcome.overview for outcome in outcomes.values()]
    if not all(overview.views for overview in overviews):
        raise InputError("One of them has no forecast.")
    signal = combined_signal([overview.views[0].signal for overview in overviews])
    day = max(overview.day for overview in overviews)
    settings = {slug: s for outcome in outcomes.values() for slug, s in outcome.settings.items()}
    by_slug = {name: {p.slug: p for p in o.overview.all_places} for name, o in outcomes.items()}
    store.night(day).mkdir(parents=True, exist_ok=True)
    before = store.standing_before(day)

    def together(place: RegionNight) -> RegionNight:
        parts = {name: places.get(place.slug) for name, places in by_slug.items()}
        own = settings.get(place.slug, Settings()).replace(
            thresholds=(), thresholds_per_100k=(), levels=()
        )
        found = before.compared(_sum(place, parts, outcomes, signal, own))
        page = _page(found, parts, outcomes, own, day)
        write_file(store.night(day) / f"{place.slug}.html", page)
        return replace(found, paths=None)  # or all regions' would be in memory at once

    regions = {region.slug: region for overview in overviews for region in overview.regions}
    summed = next(filter(None, (overview.summed for overview in overviews)), None)
    return Overview(
        day,
        [*map(together, regions.values())],
        [],
        districts=[*map(together, overviews[0].districts)],
        summed=summed and together(summed),
        night_before=before.night,
    )


def _sum(
    place: RegionNight,
    parts: dict[str, RegionNight | None],
    outcomes: dict[str, Outcome],
    signal: Signal,
    settings: Settings,
) -> RegionNight:
    views, sets = [], []
    try:
        for name, part in parts.items():
            if not (part and part.view):
                raise InputError(f"There is no forecast of {name}.")
            views.append(part.view)
            sets.append(paths_of(part, outcomes[name].folder))
        paths = sum_of_pathogens(sets)
    except InputError as error:  # the pathogen's own alert is the one that asks for attention
        alert = Alert("data_warning", f"The pathogens cannot be added up. {error}")
        return RegionNight(place.slug, place.label, "not run", [alert])
    simulated, converged = any(v.simulated for v in views), all(v.converged for v in views)
    view = RegionView.of_paths(views[0].region, signal, paths, settings, simulated, converged)
    alerts = list(over_capacities(paths, signal, settings))
    return RegionNight(place.slug, place.label, "done", alerts, view, paths=paths)


def _page(
    found: RegionNight,
    parts: dict[str, RegionNight | None],
    outcomes: dict[str, Outcome],
    settings: Settings,
    day: date,
) -> bytes:
    rows = [
        (
            capitalised(part.view.signal.pathogen.title if part.view else name),
            quote(f"../../{name}/{outcomes[name].overview.day}/{part.slug}.html"),
            part,
        )
        for name, part in parts.items()
        if part
    ]
    page = total_page(found, settings, parts_section("By pathogen", rows), of_places=False)
    return in_the_site(page, day, found, ())


def pathogens_path_tables(outcomes: dict[str, Outcome], draws: int) -> Iterator[pd.DataFrame]:
    for outcome in outcomes.values():
        for table in path_tables(outcome.overview, outcome.folder, draws):
            yield table.assign(pathogen=outcome.overview.views[0].signal.pathogen.name)
