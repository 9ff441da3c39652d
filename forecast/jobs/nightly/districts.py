"""A night's sums over regions: its districts, and all regions together."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from forecast.core.errors import InputError
from forecast.core.files import write_file
from forecast.core.text import listing
from forecast.jobs.nightly.alerts import alerts_of_a_sum
from forecast.jobs.nightly.plan import District, Plan
from forecast.jobs.nightly.store import Standing
from forecast.jobs.run_folder import open_run, stored_paths
from forecast.prediction.paths import PathSet, paths_table
from forecast.prediction.totals import SumOfPlaces
from forecast.report.html.pages import Section
from forecast.report.html.site import in_the_site
from forecast.report.html.total_page import disagreement, parts_section, total_page
from forecast.report.night import Alert, RegionNight, RegionView
from forecast.report.overview import Overview
from forecast.surveillance.geography.regions import DISTRICT, Region

_SAME_COUNT = 0.03  # between a total's last week and its parts', for them to be all of its parts
_MOST_LISTED = 60


def with_sums(overview: Overview, plan: Plan, night: Path, before: Standing) -> Overview:
    """It also writes their pages."""
    regions = {region.slug: region for region in overview.regions}
    districts = [before.compared(_sum(district, regions, night)) for district in plan.districts]
    for district, found in zip(plan.districts, districts, strict=True):
        _write_page(district, found, overview, night)
    overview = replace(overview, districts=districts)
    if not (whole := _all_parts(overview, plan)):
        return overview
    found = before.compared(_sum(whole, regions, night))
    if not (found.view and found.view.week and found.paths):
        return overview
    if not (overview.total and (total := overview.total.view)):
        _write_page(whole, found, overview, night)
        return replace(overview, summed=found)
    gap = abs(found.view.week.value - total.week.value) if total.week else float("inf")
    if gap > _SAME_COUNT * found.view.week.value:
        return overview
    return replace(overview, disagreement=disagreement(total, found.paths.main, len(whole.members)))


def _all_parts(overview: Overview, plan: Plan) -> District | None:
    """Regions of one kind do not overlap. Beside a total, other kinds may lie between."""
    members = [e for e in plan.entries if not (overview.total and e.slug == overview.total.slug)]
    kinds = Counter(member.region.kind for member in members)
    if len(members) < 2 or not overview.views or (len(kinds) > 1 and not overview.total):
        return None
    members = [member for member in members if member.region.kind == kinds.most_common(1)[0][0]]
    return plan.all_regions._replace(members=members) if overview.views[0].signal.is_count else None


def paths_of(region: RegionNight, night: Path) -> PathSet:
    """A run of an earlier release, which this start has not fitted again, gets its paths now."""
    folder = night / region.slug
    return region.paths or stored_paths(folder) or open_run(folder).path_set()


def _sum(district: District, regions: dict[str, RegionNight], night: Path) -> RegionNight:
    members = [regions[member.slug] for member in district.members]
    views = [member.view for member in members if member.view]
    place = Region(district.name, DISTRICT)

    def failed(cause: str) -> RegionNight:
        return RegionNight(district.slug, district.name, "failed", [Alert("failed", cause)])

    if lacking := [member.label for member in members if not member.view]:
        return failed(f"There is no forecast of {listing(lacking)}.")
    total = SumOfPlaces(views[0].signal)
    for member in members:
        try:
            total.add(paths_of(member, night))
        except InputError as error:
            return failed(f"{member.label} cannot be added. {error}")
    paths, signal = total.paths, views[0].signal
    simulated, converged = any(v.simulated for v in views), all(v.converged for v in views)
    return RegionNight(
        district.slug,
        district.name,
        "done",
        alerts_of_a_sum(paths, signal, district.settings),
        RegionView.of_paths(place, signal, paths, district.settings, simulated, converged),
        paths=paths,
    )


def _write_page(district: District, found: RegionNight, overview: Overview, night: Path) -> None:
    slugs = {member.slug for member in district.members}
    parts = listed("Its regions", [region for region in overview.ranked if region.slug in slugs])
    page = total_page(found, district.settings, parts, of_places=True)
    write_file(
        night / f"{found.slug}.html", in_the_site(page, overview.day, found, overview.job_alerts)
    )


def listed(heading: str, places: Sequence[RegionNight], text: str = "") -> Section:
    rows = [(place.label, f"{quote(place.slug)}.html", place) for place in places[:_MOST_LISTED]]
    if len(places) > _MOST_LISTED:
        text = f"{text} These are the first {_MOST_LISTED} of {len(places):,}.".strip()
    return parts_section(heading, rows, text)


def related(overview: Overview, plan: Plan) -> dict[str, list[Section]]:
    """For the pages of regions that are in a district, or hold all others; by folder."""
    within: dict[str, list[RegionNight]] = {}
    for district, found in zip(plan.districts, overview.districts, strict=True):
        for member in district.members:
            within.setdefault(member.slug, []).append(found)
    sections = {slug: [listed("Its districts", districts)] for slug, districts in within.items()}
    if overview.total and (overview.districts or overview.disagreement):
        heading = "Districts" if overview.districts else "Its parts"
        sections[overview.total.slug] = [listed(heading, overview.districts, overview.disagreement)]
    return sections


def path_tables(overview: Overview, night: Path, draws: int) -> Iterator[pd.DataFrame]:
    for place in (*overview.regions, *overview.districts):
        if place.view:
            yield paths_table(paths_of(place, night), place.view.region.location, draws)


def path_columns(overview: Overview) -> list[str]:
    """Those beyond the ones that every such table has."""
    views = overview.views
    groups = ["group"] if any(view.groups for view in views) else []
    derived = (view for view in views if view.signal.measure.follows_infections)
    return groups + list(dict.fromkeys(kind for view in derived for kind in view.beds))
