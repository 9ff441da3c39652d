"""Look over a finished run beside the region's earlier ones: alerts, and what the site shows."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd

from forecast.core.errors import InputError
from forecast.core.text import listing
from forecast.jobs.run_folder import open_fit, read_forecast
from forecast.observation.doubts import STALE, staleness
from forecast.observation.flags import BACKLOG, NEGATIVE
from forecast.observation.reports import Reports
from forecast.prediction.anomalies import compare, surprises
from forecast.prediction.result import Forecast, current_rt
from forecast.report import wording
from forecast.report.night import Alert, RegionView

_TRACK_RECORD = (1, 7, 14, 21, 28)  # the ages, in days, of the forecasts to show
_REWRITE, _LARGE_REVISION, _SMALL_WEEK = 0.05, 0.5, 20  # shares of a week, and its least
_NEARLY_COMPLETE = 0.8  # a count that is less so is not held against a forecast; all are judgements


class SavedRun:
    """The light parts of a run's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.fit = folder, open_fit(folder, with_draws=False)
        self.reports = self.fit.reports

    @cached_property
    def forecast(self) -> Forecast:
        return Forecast(self.fit, read_forecast(self.folder))

    def future(self, weekly: bool = False) -> pd.DataFrame:
        bands = self.forecast.bands("weekly_" * weekly + self.reports.target)
        return bands[bands.index > pd.Timestamp(self.reports.last_date)]

    def expected(self) -> pd.DataFrame:
        """What reports are held against. The paper's rule asks whether behaviour has changed."""
        unchanged = f"unchanged_{self.reports.target}"
        return (
            self.forecast.bands(unchanged) if unchanged in self.forecast.targets else self.future()
        )


def review(folder: Path, earlier: Iterable[Path], today: date) -> tuple[list[Alert], RegionView]:
    """`earlier` runs come the latest first. A feed is stale by the standard of `today`."""
    run, folders = SavedRun(folder), list(earlier)
    recent = list(_readable(folders, run, count=2))
    alerts = [*_about_the_fit(run), *_staleness(run.reports, today)]
    if recent:
        alerts += [*_surprises(run.reports, recent), *_rewrites(run.reports, recent[0].reports)]
    since = recent[0].reports.last_date if recent else run.reports.last_date - timedelta(days=7)
    alerts += _odd_reports(run.reports, since)
    return sorted(alerts, key=lambda alert: -alert.weight), _view(run, folders, recent)


def _readable(folders: Iterable[Path], like: SavedRun, count: int) -> Iterator[SavedRun]:
    """Up to `count` undamaged runs, each made from a shorter series than the one before."""
    last = date.max
    for folder in folders:
        if count == 0:
            return
        with suppress(InputError):
            run = SavedRun(folder)
            alike = run.reports.signal == like.reports.signal
            if alike and run.reports.last_date < last and len(run.future()):
                last, count = run.reports.last_date, count - 1
                yield run


def _about_the_fit(run: SavedRun) -> Iterator[Alert]:
    if not run.fit.converged:
        warning = next(text for text in run.fit.warnings if text.startswith("NOT CONVERGED"))
        yield Alert("not_converged", warning)
    warnings = (text for text in run.reports.warnings if not text.startswith(STALE))
    yield from (Alert("data_warning", text) for text in warnings)


def _staleness(reports: Reports, today: date) -> Iterator[Alert]:
    if message := staleness(reports.table, reports.weekly, today):
        yield Alert("stale_feed", message, f"{reports.counts.dropna().index[-1]:%Y-%m-%d}")


def _surprises(reports: Reports, recent: list[SavedRun]) -> Iterator[Alert]:
    completeness = reports.revisions.by_day(len(reports.table), reports.step)[0]
    final = (reports.table["count"] / completeness).where(completeness >= _NEARLY_COMPLETE)
    expected = [run.expected() for run in recent]
    compared = compare(reports.table.assign(count=final), expected, reports.resolution)
    found = surprises(compared, after=recent[0].reports.last_date)
    measure = reports.signal.measure
    # After a pause there may be many. The latest of each kind tells the story.
    for kind, report in {(kind, report.side): (kind, report) for kind, report in found}.values():
        message = (
            f"{measure.shown(report.count)} {measure.title} on {report.date}, {report.side} the"
            f" forecast's 95% band of {measure.shown(report.low)} to {measure.shown(report.high)}"
        )
        again = ", as was the report before." if kind == "anomaly" else "."
        yield Alert(kind, message + again, report.date.isoformat(), report.side)


def _rewrites(now: Reports, then: Reports) -> Iterator[Alert]:
    old = then.counts.fillna(0)
    change = (now.counts.fillna(0) - old).dropna()
    change = change[change != 0]
    if change.empty:
        return
    # Where a feed keeps versions, revising its last weeks is routine.
    settled = then.last_date - timedelta(max(now.open_days, then.open_days))
    week = max(
        old.loc[pd.Timestamp(then.last_date - timedelta(days=6)) :].sum(), _SMALL_WEEK / now.scale
    )
    large = change[: pd.Timestamp(settled)].abs().sum() > _REWRITE * week
    foreseen = then.late_days or then.revisions.by_day(1, 1)[0][0] < _NEARLY_COMPLETE
    large |= not foreseen and change.abs().sum() > _LARGE_REVISION * week
    dates = listing((f"{day:%Y-%m-%d}" for day in change.index), most=3)
    total = now.signal.measure.shown(change.sum(), "+")
    message = f"Since the run of {then.as_of}, counts changed on {dates}, by {total} in all."
    yield Alert(
        "rewritten_history" if large else "small_revision", message, f"{change.index[0]:%Y-%m-%d}"
    )


def _odd_reports(reports: Reports, since: date) -> Iterator[Alert]:
    new = reports.table.loc[pd.Timestamp(since + timedelta(days=1)) :]
    for day, count, flag in new.loc[
        new["flag"].isin([BACKLOG, NEGATIVE]), ["count", "flag"]
    ].itertuples():
        what = "looks like a backlog" if flag == BACKLOG else "is a correction"
        yield Alert(
            "odd_report", f"The count of {count:,.0f} on {day:%Y-%m-%d} {what}.", f"{day:%Y-%m-%d}"
        )


def _view(run: SavedRun, folders: list[Path], recent: list[SavedRun]) -> RegionView:
    reports = run.reports
    by_week = wording.shown_by_week(reports)
    summed = by_week and not reports.weekly
    start = pd.Timestamp(reports.last_date - timedelta(weeks=12 if by_week else 6))
    counts = (reports.weekly_totals if summed else reports.counts).loc[start:].dropna()

    opened, earlier = {other.folder: other for other in recent}, {}
    for age in _TRACK_RECORD:
        cutoff = (reports.as_of - timedelta(days=age)).isoformat()
        old_enough = [folder for folder in folders if folder.parent.name <= cutoff][:1]
        for other in [opened[f] for f in old_enough if f in opened] or _readable(
            old_enough, run, 1
        ):
            fan = other.future(summed).iloc[: 4 if by_week else 14]
            if len(fan) and fan.index[0] >= start:
                earlier[other.reports.as_of] = fan

    last, before = (
        reports.table["count"].iloc[span].sum() for span in (slice(-7, None), slice(-14, -7))
    )
    coming = run.future(weekly=not reports.weekly)
    whole = coming[coming.index >= pd.Timestamp(reports.last_date + timedelta(days=7))]
    return RegionView(
        run.fit,
        current_rt(run.forecast),
        counts,
        run.forecast.bands("weekly_" * summed + reports.target).loc[start:],
        sorted(earlier.items()),
        unit="week" if by_week else "day",
        next_week=whole.iloc[0] if len(whole) else None,
        trend=last / before - 1 if before * reports.scale >= 10 and last > 0 else None,
    )
