"""A night's regions.csv and forecasts.csv."""

from datetime import date

import numpy as np
import pandas as pd

from forecast.core.calendar import date_at
from forecast.prediction.bands import LEVELS
from forecast.prediction.season.outlook import Season
from forecast.report.night import RegionNight, RegionView
from forecast.report.overview import Overview

_COLUMNS = """as_of region location population pathogen measure status p_growing category
    weekly_change weeks_rising week_end reported per_100k year_before Rt Rt_low Rt_high converged
    simulated alerts folder unit group period kind in_hospital in_icu level p_peak_passed peak_week
    peak_height peak_height_low peak_height_high season_total season_total_low season_total_high
    peak_in_hospital peak_in_hospital_low peak_in_hospital_high""".split()  # noqa: SIM905


def regions_table(overview: Overview) -> pd.DataFrame:
    rows = [
        _row(region, overview.day) | (_figures(view, group, overview.period) if view else {})
        for region in (*overview.ranked, *overview.districts)
        for group, view in (region.view.by_group if region.view else {"": None}).items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def forecasts_table(overview: Overview) -> pd.DataFrame:
    views = [
        (region.label, group, view)
        for region in (*overview.ranked, *overview.districts)
        for group, view in (region.view.by_group if region.view else {}).items()
    ]
    weeks = [
        (
            label,
            view.region.location,
            view.signal.pathogen.name,
            view.signal.measure.name,
            str(date_at(day)),
            ahead,
            group,
        )
        for label, group, view in views
        for ahead, day in enumerate(view.coming.days, 1)
    ]
    columns = ["region", "location", "pathogen", "measure", "target_end_date", "horizon"]
    table = pd.DataFrame(weeks, columns=[*columns, "group"])
    table = table.take(np.arange(len(weeks)).repeat(len(LEVELS)))
    return table[columns].assign(
        quantile=np.tile(LEVELS, len(weeks)),
        value=np.concatenate([[], *(view.coming.values.ravel() for *_, view in views)]),
        as_of=str(overview.day),
        unit=overview.views[0].signal.unit.value if overview.views else None,
        group=table["group"].to_numpy(),
    )


def _row(region: RegionNight, day: date) -> dict[str, object]:
    return {
        "as_of": str(day),
        "region": region.label,
        "status": region.status,
        "folder": f"{day}/{region.slug}",
        "alerts": " ".join(dict.fromkeys(alert.kind for alert in region.alerts)),
    }


def _figures(view: RegionView, group: str, period: str) -> dict[str, object]:
    row: dict[str, object] = {"location": view.region.location, "kind": view.region.kind}
    row |= {"population": view.region.population, "group": group, "period": period}
    row |= {"pathogen": view.signal.pathogen.name, "measure": view.signal.measure.name}
    row |= {"converged": view.converged, "simulated": view.simulated, **view.trend._asdict()}
    if week := view.week:
        row |= {"week_end": str(week.end), "reported": week.value, "per_100k": week.rate}
        row["year_before"] = week.year_before
    row |= {kind: bands.interval(0)[0] for kind, bands in view.beds.items()}
    outlook, levels = view.season or Season()
    row["level"] = levels and levels.now
    if outlook:
        row |= {"p_peak_passed": outlook.p_passed, "peak_week": str(date_at(outlook.likeliest))}
        named = {"peak_height": outlook.peak_height, "season_total": outlook.total}
        for name, bands in (named | {"peak_in_hospital": outlook.peak_in_hospital}).items():
            ends = (name, f"{name}_low", f"{name}_high")
            row |= dict(zip(ends, bands.interval(0) if bands else (), strict=False))
    row["unit"] = view.signal.unit.value
    return row | dict(zip(("Rt", "Rt_low", "Rt_high"), view.rt or (), strict=False))
