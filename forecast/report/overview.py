"""A night's regions, arranged for the overview page and its tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from forecast.core.calendar import date_at
from forecast.core.text import fold
from forecast.prediction.bands import LEVELS
from forecast.prediction.trend import CATEGORIES, TOO_FEW
from forecast.report.charts import line_through
from forecast.report.night import NEEDS_ATTENTION, Alert, RegionNight, RegionView
from forecast.report.tiles import TILES

THE_JOB = "The job"
_TOTALS = ("total", "all", "overall", "statewide", "all regions")
_SAME_PEOPLE = 0.03  # between a total's population and that of the others together
_MOST_REGIONS, _FEWEST_TILES = 0.8, 10


@dataclass(frozen=True)
class Overview:
    day: date
    regions: list[RegionNight]
    notices: list[str]
    job_alerts: Sequence[Alert] = ()
    halted_at: str = ""  # the time of a later start of the job, which made no forecasts
    districts: Sequence[RegionNight] = ()
    summed: RegionNight | None = None  # all regions, if none of them is their total
    disagreement: str = ""  # between the total and its parts

    @property
    def places(self) -> list[RegionNight]:
        return [*self.districts, *self.regions]

    @property
    def status(self) -> str:
        if not self.halted_at:
            return "done"
        return "failed" if any(alert.kind == "failed" for alert in self.job_alerts) else "kept"

    @property
    def last_week(self) -> date | None:
        return max((view.week.end for view in self.views if view.week), default=None)

    @cached_property
    def views(self) -> list[RegionView]:
        return [region.view for region in self.regions if region.view]

    @property
    def subject(self) -> str:
        return " and ".join(sorted({view.signal.full_title for view in self.views}))

    @property
    def period(self) -> str:
        return next((view.week.period for view in self.views if view.week), "week")

    @property
    def has_rates(self) -> bool:
        return any(view.week and view.week.rate is not None for view in self.views)

    @property
    def simulated(self) -> bool:
        return any(view.simulated for view in self.views)

    @cached_property
    def total(self) -> RegionNight | None:
        """The region that holds all the others, if there is one."""
        people = {r.slug: r.view.region.population or 0 for r in self.regions if r.view}
        largest = max(self.regions, key=lambda region: people.get(region.slug, 0), default=None)
        if not (largest and largest.view):
            return None
        own = people.pop(largest.slug)
        american = all(view.region.is_in_the_us for view in self.views)
        named = fold(largest.view.region.name) in _TOTALS or (
            largest.view.region.code == "USA" and american
        )
        summed = len(people) > 2 and abs(own - sum(people.values())) <= _SAME_PEOPLE * own
        return largest if named or summed or len(self.regions) == 1 else None

    @property
    def together(self) -> str:
        """Without such a region, the sum of all, if all have the latest week."""
        weeks = [v.week for v in self.views if v.week and v.signal.is_count]
        kinds = {view.region.kind for view in self.views}
        if len(weeks) < 2 or len(kinds) > 1:
            return ""
        same = [week.value for week in weeks if week.end == self.last_week]
        if len(same) < len(self.regions):
            return (
                f"There is no total: {len(self.regions) - len(same):,} of {len(self.regions):,}"
                f" regions have no figure for the {self.period} to {self.last_week}."
            )
        return (
            f"Together, {len(same):,} regions reported {sum(same):,.0f} in the {self.period} to"
            f" {self.last_week}."
        )

    @cached_property
    def shared(self) -> dict[Alert, int]:
        """Alerts that nearly all regions have in the same words, with how many do."""
        counts = Counter(alert for region in self.regions for alert in region.alerts)
        least = max(_MOST_REGIONS * len(self.regions), 2)
        return {alert: count for alert, count in counts.items() if count >= least}

    @cached_property
    def ranked(self) -> list[RegionNight]:
        shared = set(self.shared)
        return sorted(self.regions, key=lambda r: (r is not self.total, r.rank_without(shared)))

    def own_alerts(self, region: RegionNight) -> list[Alert]:
        return [alert for alert in region.alerts if alert.weight > 1 and alert not in self.shared]

    @property
    def alerts(self) -> list[tuple[str, Alert]]:
        """Each once, with whom it is about."""
        shared = [("Most or all regions", alert) for alert in self.shared]
        own = [
            (r.label, alert)
            for r in (*self.districts, *self.ranked)
            for alert in self.own_alerts(r)
        ]
        return [(THE_JOB, alert) for alert in self.job_alerts] + shared + own

    @property
    def urgent(self) -> int:
        return sum(
            any(alert.weight >= NEEDS_ATTENTION for alert in self.own_alerts(region))
            for region in self.regions
        )

    @property
    def tally(self) -> dict[str, int]:
        """Regions by category, without the total."""
        parts = Counter(region.category for region in self.regions if region is not self.total)
        return {
            name: parts[name]
            for name in dict.fromkeys([*CATEGORIES, TOO_FEW, *parts])
            if parts[name]
        }

    @cached_property
    def tiles(self) -> list[tuple[str, int, int, RegionNight]]:
        states = {
            region.view.region.alias: region
            for region in self.regions
            if region.view and region.view.region.kind == "state"
        }
        found = [(name, *TILES[name], states[name]) for name in TILES if name in states]
        return found if len(found) >= _FEWEST_TILES else []

    def regions_table(self) -> pd.DataFrame:
        rows = [
            self._row(region) | (_figures(view, group, self.period) if view else {})
            for region in (*self.ranked, *self.districts)
            for group, view in (region.view.by_group if region.view else {"": None}).items()
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    def forecasts_table(self) -> pd.DataFrame:
        views = [
            (region.label, group, view)
            for region in (*self.ranked, *self.districts)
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
            as_of=str(self.day),
            unit=self.views[0].signal.unit.value if self.views else None,
            group=table["group"].to_numpy(),
        )

    def _row(self, region: RegionNight) -> dict[str, object]:
        return {
            "as_of": str(self.day),
            "region": region.label,
            "status": region.status,
            "folder": f"{self.day}/{region.slug}",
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
    outlook, levels = view.season
    row["level"] = levels and levels.now
    if outlook:
        likeliest = outlook.weeks.days[outlook.peak_chances.argmax()]
        row |= {"p_peak_passed": outlook.p_passed, "peak_week": str(date_at(likeliest))}
        named = {"peak_height": outlook.peak_height, "season_total": outlook.total}
        for name, bands in (named | {"peak_in_hospital": outlook.peak_in_hospital}).items():
            ends = (name, f"{name}_low", f"{name}_high")
            row |= dict(zip(ends, bands.interval(0) if bands else (), strict=False))
    row["unit"] = view.signal.unit.value
    return row | dict(zip(("Rt", "Rt_low", "Rt_high"), view.rt or (), strict=False))


_COLUMNS = """as_of region location population pathogen measure status p_growing category
    weekly_change weeks_rising week_end reported per_100k year_before Rt Rt_low Rt_high converged
    simulated alerts folder unit group period kind in_hospital in_icu level p_peak_passed peak_week
    peak_height peak_height_low peak_height_high season_total season_total_low season_total_high
    peak_in_hospital peak_in_hospital_low peak_in_hospital_high""".split()  # noqa: SIM905


def behind(overviews: Sequence[Overview]) -> list[Alert]:
    """An alert if some pathogens' data end a week or more before those of another."""
    ends = {each.subject: each.last_week for each in overviews if each.last_week}
    latest = max(ends.values(), default=date.min)
    late = [f"{name} end on {end}" for name, end in ends.items() if (latest - end).days >= 7]
    message = f"The data of {', and those of '.join(late)}. Others reach {latest}."
    return [Alert("feed_behind", message)] if late else []


def sparkline(view: RegionView) -> tuple[str, str]:
    """Paths of the reports and of the forecast's median, in a box of 100 by 24."""
    values = np.r_[view.recent, view.coming.at(0.5)[:4, 0]].clip(min=0)
    x, y = np.linspace(0, 100, len(values)), 24 * (1 - values / np.nanmax([*values, 1e-9]))
    past = len(view.recent)
    return line_through(x[:past], y[:past]), line_through(
        x[max(past - 1, 0) :], y[max(past - 1, 0) :]
    )
