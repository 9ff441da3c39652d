"""Write the overview pages and the tables of all regions."""

from datetime import datetime

import pandas as pd

from forecast.core.files import write_file
from forecast.core.records import json_bytes
from forecast.jobs.nightly.store import FORMAT_VERSION, Store
from forecast.report.overview import Overview
from forecast.report.site import failure_page, index_page, pathogens_page
from forecast.report.spreadsheet import csv_bytes

_COLUMNS = ["as_of", "region", "folder", "kind", "side", "date", "weight", "message"]


def publish(store: Store, overview: Overview, keep: int | None) -> None:
    """Into the night's folder, and for the latest night also into the store's."""
    day, nights = overview.day, store.nights()
    alerts = [
        {"as_of": day.isoformat(), "region": region.label, "folder": f"{day}/{region.slug}"}
        | {name: getattr(alert, name) for name in _COLUMNS[3:]}
        for region in sorted(overview.regions, key=lambda region: region.rank)
        for alert in region.alerts
    ]
    record = {
        "format_version": FORMAT_VERSION,
        "as_of": day.isoformat(),
        "notices": overview.notices,
        "regions": {
            r.slug: {"region": r.label, "status": r.status, "trace": r.trace}
            for r in overview.regions
        },
        "alerts": alerts,
    }
    files = {
        "alerts.json": json_bytes(record),
        "alerts.csv": csv_bytes(pd.DataFrame(alerts, columns=_COLUMNS)),
        "regions.csv": csv_bytes(overview.regions_table()),
        "forecasts.csv": csv_bytes(overview.forecasts_table()),
    }
    with_pages = [night for night in nights[:keep] if (store.night(night) / "index.html").exists()]
    for folder in [store.night(day), *[store.folder] * (day == nights[0])]:
        # A night's own page outlives the earlier ones that retention removes.
        at_root = folder == store.folder
        page = index_page(overview, with_pages if at_root or not keep else [], at_root)
        for name, content in (files | {"index.html": page}).items():
            write_file(folder / name, content)


def publish_side_by_side(
    store: Store, overviews: dict[str, Overview], failures: dict[str, str]
) -> None:
    """For a job of several pathogens, each of which has a store inside this one."""
    if overviews:
        tables = [(name, each.regions_table()) for name, each in overviews.items()]
        regions = pd.concat(
            table.assign(folder=name + "/" + table["folder"]) for name, table in tables
        )
        forecasts = pd.concat(each.forecasts_table() for each in overviews.values())
        write_file(store.folder / "regions.csv", csv_bytes(regions))
        write_file(store.folder / "forecasts.csv", csv_bytes(forecasts))
    write_file(store.folder / "index.html", pathogens_page(overviews, failures))


def publish_failure(store: Store, cause: str) -> None:
    """Whoever opens the site in the morning must not take yesterday's page for today's."""
    when = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    write_file(store.folder / "index.html", failure_page(cause, when, [*store.nights(), None][0]))
