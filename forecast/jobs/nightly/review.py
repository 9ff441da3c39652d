"""Look over a finished run beside the region's earlier ones: alerts, and what the site shows."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import pandas as pd

from forecast.errors import InputError
from forecast.evaluation.weekly import weekly_totals
from forecast.jobs.run_folder import read_bands, read_reports, read_summary
from forecast.prediction.anomalies import compare, surprises
from forecast.report import wording
from forecast.report.night import Alert, RegionView
from forecast.surveillance.flags import BACKLOG, NEGATIVE
from forecast.surveillance.reports import Reports
from forecast.text import listing

_TRACK_RECORD = (1, 7, 14, 21, 28)  # the ages, in days, of the forecasts to show


class SavedRun:
    """The light parts of a run's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.summary = folder, read_summary(folder)
        self.reports = read_reports(folder, self.summary)

    @cached_property
    def bands(self) -> dict[str, pd.DataFrame]:
        target = self.reports.target
        return read_bands(self.folder, [target, f"weekly_{target}"])

    def future(self, weekly: bool = False) -> pd.DataFrame:
        bands = self.bands["weekly_" * weekly + self.reports.target]
        return bands[bands.index > pd.Timestamp(self.reports.last_date)]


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
            alike = (run.reports.target, run.reports.weekly) == (
                like.reports.target,
                like.reports.weekly,
            )
            if alike and run.reports.last_date < last and len(run.future()):
                last, count = run.reports.last_date, count - 1
                yield run


def _about_the_fit(run: SavedRun) -> Iterator[Alert]:
    if not run.summary["converged"]:
        warning = next(text for text in run.summary["warnings"] if text.startswith("NOT CONVERGED"))
        yield Alert("not_converged", warning)
    yield from (Alert("data_warning", warning) for warning in run.reports.warnings)


def _staleness(reports: Reports, today: date) -> Iterator[Alert]:
    reported = reports.counts.dropna().index[-12:]
    longest = max([(later - earlier).days for earlier, later in pairwise(reported)], default=1)
    # A week's figures take some days to be published.
    allowed = max(longest, 7) + 5 if reports.weekly else longest + 1
    last = reported[-1].date()
    if (today - last).days > allowed:
        message = f"The last report is that of {last}, {(today - last).days:,} days before {today}."
        yield Alert("stale_feed", message, last.isoformat())


def _surprises(reports: Reports, recent: list[SavedRun]) -> Iterator[Alert]:
    compared = compare(reports.table, [run.future() for run in recent])
    found = surprises(compared, after=recent[0].reports.last_date)
    # After a pause there may be many. The latest of each kind tells the story.
    for kind, report in {(kind, report.side): (kind, report) for kind, report in found}.values():
        message = (
            f"{report.count:,} {reports.target} on {report.date}, {report.side} the forecast's 95%"
            f" band of {report.low:,} to {report.high:,}"
        )
        again = ", as was the report before." if kind == "anomaly" else "."
        yield Alert(kind, message + again, report.date.isoformat(), report.side)


def _rewrites(now: Reports, then: Reports) -> Iterator[Alert]:
    old = then.counts.fillna(0)
    change = (now.counts.fillna(0) - old).dropna()
    change = change[change != 0]
    if change.empty:
        return
    # Where a feed keeps editions, revising its last weeks is routine.
    routine = change.index > pd.Timestamp(
        then.last_date - timedelta(weeks=3 * bool(now.context.revision))
    )
    week = max(old.loc[pd.Timestamp(then.last_date - timedelta(days=6)) :].sum(), 20)
    large = change[~routine].abs().sum() > 0.05 * week or change.abs().sum() > 0.5 * week
    dates = listing((f"{day:%Y-%m-%d}" for day in change.index), most=3)
    message = (
        f"Since the run of {then.as_of}, counts changed on {dates}, by {change.sum():+,.0f} in all."
    )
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
    counts = (weekly_totals(reports) if summed else reports.counts).loc[start:].dropna()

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
        run.summary,
        counts,
        run.bands["weekly_" * summed + reports.target].loc[start:],
        sorted(earlier.items()),
        unit="week" if by_week else "day",
        next_week=whole.iloc[0] if len(whole) else None,
        trend=last / before - 1 if before >= 10 and last > 0 else None,
    )
