"""What the overview shows of a night: plain data, a few hundred bytes for each region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from forecast.core.arrays import Floats
from forecast.evaluation.track_record import Record
from forecast.forecasters.settings import Settings
from forecast.prediction.bands import Bands
from forecast.prediction.beds import beds_in
from forecast.prediction.paths import PathSet
from forecast.prediction.result import (
    Forecast,
    coming_periods,
    coming_weeks,
    current_rt,
    settled_weeks,
)
from forecast.prediction.season.outlook import Season
from forecast.prediction.trend import CATEGORIES, GROWING, TOO_FEW, Trend, trend_in
from forecast.report.text.verdict import YEAR, Week, last_week_in, latest_week, verdict, verdict_of
from forecast.surveillance.geography.regions import Region
from forecast.surveillance.series import EVERYONE
from forecast.surveillance.signal import Signal

# How much each kind of alert asks for attention. From 20 on, a region is marked on the page.
WEIGHTS = {
    "failed": 100,
    "feed_went_back": 90,
    "anomaly above": 60,
    "capacity": 55,
    "not_converged": 50,
    "threshold": 45,
    "sustained_growth": 40,
    "anomaly below": 35,
    "stale_feed": 30,
    "old_copy": 30,
    "feed_behind": 30,
    "rare_event above": 25,
    "rewritten_history": 20,
    "rare_event below": 10,
    "odd_report": 8,
    "data_warning": 5,
    "small_revision": 1,
}
NEEDS_ATTENTION = 20
OLD_DATA = ("stale_feed", "old_copy", "feed_behind")
_GROWING = 28  # where a growing region ranks: above those with one odd report or revision
_SPARK_WEEKS, WEEKS_AHEAD = 13, 4


@dataclass(frozen=True)
class Alert:
    kind: str
    message: str
    date: str | None = None
    side: str | None = None
    minor: bool = False  # about so few counts that it asks for no attention

    @property
    def weight(self) -> int:
        weight = WEIGHTS.get(f"{self.kind} {self.side}" if self.side else self.kind, 0)
        return min(weight, NEEDS_ATTENTION // 2) if self.minor else weight

    def weighing(self, weight: int) -> Self:
        """As it was when it was stored with that weight."""
        return replace(self, minor=weight < self.weight)

    @property
    def title(self) -> str:
        arrow = {"above": " ↑", "below": " ↓", None: ""}[self.side]
        return self.kind.replace("_", " ").capitalize() + arrow

    @property
    def urgency(self) -> str:
        return (
            "high" if self.weight >= 50 else "medium" if self.weight >= NEEDS_ATTENTION else "low"
        )


@dataclass(frozen=True)
class RegionView:
    """A finished run, a group of one, or a sum of several."""

    region: Region
    signal: Signal
    simulated: bool
    converged: bool
    verdict: str
    trend: Trend
    week: Week | None
    rt: list[float] | None
    recent: Floats  # the last weeks' reports, with those that are still to come
    coming: Bands
    whole: Bands  # the same without a week that has begun, or else the longer periods
    groups: Sequence["RegionView"] = ()
    beds: Mapping[str, Bands] = field(default_factory=dict)  # from the last reported week on
    season: Season | None = None  # if it was asked for
    last_year: Floats = field(default_factory=lambda: np.zeros(0))  # the same weeks, and 4 more
    capacity: float | None = None

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        reports = forecast.fit.reports
        return cls(
            reports.region,
            reports.signal,
            reports.simulated,
            forecast.fit.converged,
            verdict(forecast),
            forecast.trend or Trend(None, TOO_FEW),
            latest_week(forecast),
            current_rt(forecast),
            settled_weeks(forecast)[-_SPARK_WEEKS:].copy(),
            coming_weeks(forecast),
            coming_periods(forecast),
        )._with(forecast.weekly, forecast.fit.settings)

    @classmethod
    def of_paths(
        cls,
        region: Region,
        signal: Signal,
        paths: PathSet,
        settings: Settings,
        simulated: bool,
        converged: bool,
    ) -> Self:
        main = paths.main
        trend, week = trend_in(main, signal), last_week_in(main, signal)
        return cls(
            replace(region, population=main.population),
            signal,
            simulated,
            converged,
            verdict_of(signal, simulated, trend, week),
            trend,
            week,
            None,
            main.settled[-_SPARK_WEEKS:].copy(),
            main.bands,
            main.bands,
        )._with(paths, settings)

    def _with(self, paths: PathSet | None, settings: Settings) -> Self:
        if not paths:
            return self
        groups = [
            self.of_paths(
                self.region,
                replace(self.signal, group=name),
                PathSet(group),
                settings.model_copy(update={"season": False}),
                self.simulated,
                self.converged,
            )
            for name, group in paths.groups.items()
        ]
        wards = beds_in(paths, self.signal).items()
        beds = {kind: each.all_bands.between(each.last) for kind, each in wards}
        season = Season.of(paths, self.signal, settings.levels) if settings.season else None
        a_year_on = paths.main.last - YEAR + 7 * WEEKS_AHEAD
        before = paths.main.reported_until(a_year_on, _SPARK_WEEKS + WEEKS_AHEAD)
        return replace(
            self,
            groups=groups,
            beds=beds,
            season=season,
            last_year=before,
            capacity=settings.capacity,
        )

    @property
    def by_group(self) -> dict[str, "RegionView"]:
        """By the name in the tables' column of groups."""
        own = EVERYONE if self.groups else self.signal.group
        return {own: self} | {view.signal.group: view for view in self.groups}

    @property
    def weekly_rise(self) -> float:
        """In counts; for any other unit, in proportion to them."""
        people = 1 if self.signal.is_count else self.region.population or 1
        return (self.trend.weekly_change or 0) * (self.week.value if self.week else 0) * people


@dataclass
class RegionNight:
    slug: str
    label: str
    status: str  # "done", "failed" or "not run"
    alerts: list[Alert] = field(default_factory=list)
    view: RegionView | None = None
    trace: str = ""
    paths: PathSet | None = None  # of a sum, which has no run to keep them
    record: Record | None = None  # of its earlier forecasts
    changes: list[str] = field(default_factory=list)  # since the last night

    @property
    def attention(self) -> int:
        return max((alert.weight for alert in self.alerts), default=0)

    @property
    def category(self) -> str:
        return self.view.trend.category if self.view else self.status

    @property
    def rank(self) -> tuple[float, ...]:
        return self.rank_without(set())

    def rank_without(self, shared: set[Alert]) -> tuple[float, ...]:
        """The weightiest alert first; then by trend, and the largest change in numbers."""
        weight = max((alert.weight for alert in self.alerts if alert not in shared), default=0)
        weight = max(weight, _GROWING * (self.category == GROWING))
        order = [*CATEGORIES, self.category].index(self.category)
        rise = float(np.abs(self.view.weekly_rise)) if self.view else 0
        return -weight * (weight >= NEEDS_ATTENTION), order, -rise
