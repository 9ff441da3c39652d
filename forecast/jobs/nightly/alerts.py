"""The alerts of a finished run, which is held against the region's earlier ones."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from forecast.core.calendar import date_at, day_number
from forecast.core.errors import InputError
from forecast.core.text import listing
from forecast.forecasters.settings import Settings
from forecast.jobs.run_folder import open_tables
from forecast.observation.ambiguity import STALE, staleness
from forecast.observation.flags import BACKLOG, NEGATIVE
from forecast.observation.reports import Reports
from forecast.prediction.anomalies import compare, surprises
from forecast.prediction.bands import Bands
from forecast.prediction.beds import beds_in, capacities, over_capacity
from forecast.prediction.paths import PathSet
from forecast.prediction.result import Forecast, settled_days
from forecast.prediction.trend import Chance, Trend, chances_of, thresholds_for, trend_in
from forecast.report.night import Alert
from forecast.report.text.verdict import chance
from forecast.report.text.wording import BEDS
from forecast.surveillance.signal import Signal

# All are judgements.
_REWRITE, _LARGE_REVISION, _SMALL_WEEK = 0.05, 0.5, 20  # shares of a week, and its least
_NOISE = 2.0  # Poisson deviations of a week, within which no revision is large
_NEARLY_COMPLETE = 0.8  # a count that is less so is not held against a forecast
_LIKELY = 0.5  # the chance of passing a threshold from which it is an alert
_AT_RISK = 0.25  # the same for a capacity: beds take time to open, and their lack costs more


def alerts_of(run: Forecast, earlier: Iterable[Path], today: date) -> list[Alert]:
    """`earlier` runs come the latest first. A feed is stale by the standard of `today`."""
    reports, recent = run.fit.reports, list(_readable(earlier, run, count=2))
    alerts = [
        *_about_the_fit(run),
        *_growth(run.trend, reports.last_date),
        *_thresholds(run.chances, reports.signal),
        *(over_capacities(run.weekly, reports.signal, run.fit.settings) if run.weekly else ()),
        *_staleness(reports, today),
    ]
    if recent:
        alerts += [*_surprises(run, recent), *_rewrites(reports, recent[0].fit.reports)]
    since = recent[0].fit.reports.last_date if recent else reports.last_date - timedelta(days=7)
    alerts += _odd_reports(reports, since)
    return sorted(alerts, key=lambda alert: -alert.weight)


def alerts_of_a_sum(paths: PathSet, signal: Signal, settings: Settings) -> list[Alert]:
    main = paths.main
    levels = thresholds_for(settings, signal, main.population)
    return [
        *over_capacities(paths, signal, settings),
        *_thresholds(chances_of(levels, main.coming_days, main.coming), signal),
        *_growth(trend_in(main, signal), date_at(main.last)),
    ]


def over_capacities(paths: PathSet, signal: Signal, settings: Settings) -> Iterator[Alert]:
    beds = beds_in(paths, signal)
    for kind, capacity in capacities(settings).items():
        if kind not in beds:
            message = f"There is a capacity, but no forecast of the patients {BEDS[kind]}."
            yield Alert("data_warning", message)
        elif risky := [c for c in over_capacity(beds[kind], capacity) if c.by_then >= _AT_RISK]:
            ends = {each.week_end: chance(each.by_then) for each in (risky[0], risky[-1])}
            when = ", and ".join(f"{said} by {end}" for end, said in ends.items())
            message = f"The chance of more than {signal.shown(capacity)} {BEDS[kind]} is {when}."
            yield Alert("capacity", message, risky[0].week_end.isoformat())


def _readable(folders: Iterable[Path], like: Forecast, count: int) -> Iterator[Forecast]:
    """Up to `count` undamaged runs, each made from a shorter series than the one before."""
    last = date.max
    for folder in folders:
        if count == 0:
            return
        with suppress(InputError):
            reports = (run := open_tables(folder)).fit.reports
            if reports.signal == like.fit.reports.signal and reports.last_date < last:
                last, count = reports.last_date, count - 1
                yield run


def _about_the_fit(run: Forecast) -> Iterator[Alert]:
    if not run.fit.converged:
        warning = next(text for text in run.fit.warnings if text.startswith("NOT CONVERGED"))
        yield Alert("not_converged", warning)
    warnings = (text for text in run.fit.reports.warnings if not text.startswith(STALE))
    yield from (Alert("data_warning", text) for text in warnings)


def _growth(trend: Trend | None, last_date: date) -> Iterator[Alert]:
    if trend and trend.sustained:
        weeks, change = trend.weeks_rising, trend.weekly_change
        message = f"Rising for {weeks} weeks or more, now by {change:.0%} a week."
        yield Alert("sustained_growth", message, last_date.isoformat())


def _thresholds(chances: Iterable[Chance], signal: Signal) -> Iterator[Alert]:
    """Of the highest that is likely to be passed."""
    if likely := [each for each in chances if each.by_then >= _LIKELY]:
        first = min(likely, key=lambda each: (-each.threshold, each.week_end))
        level = signal.shown(first.threshold)
        message = (
            f"The chance of a week above {level} by {first.week_end} is {chance(first.by_then)}."
        )
        yield Alert("threshold", message, first.week_end.isoformat())


def _staleness(reports: Reports, today: date) -> Iterator[Alert]:
    if message := staleness(reports.table, reports.weekly, today):
        yield Alert("stale_feed", message, f"{reports.counts.dropna().index[-1]:%Y-%m-%d}")


def _expected(run: Forecast) -> Bands:
    """What reports are held against. The paper's rule asks whether behaviour has changed."""
    reports = run.fit.reports
    bands = run.by_target.get(f"unchanged_{reports.target}") or run.by_target[reports.target]
    return bands.between(day_number(reports.last_date) + 1)


def _surprises(run: Forecast, recent: list[Forecast]) -> Iterator[Alert]:
    reports = run.fit.reports
    completeness = reports.revisions.by_day(len(reports.table), reports.step)[0]
    counts = reports.table["count"].to_numpy()
    final = np.where(np.isfinite(reports.known + counts), settled_days(run), counts)
    final = np.where(completeness >= _NEARLY_COMPLETE, final, np.nan)
    compared = compare(
        reports.table.assign(count=final), [*map(_expected, recent)], reports.resolution
    )
    found = surprises(compared, after=recent[0].fit.reports.last_date)
    signal, few = reports.signal, _last_week(reports) * reports.scale < _SMALL_WEEK
    # After a pause there may be many. The latest of each kind tells the story.
    for kind, report in {(kind, report.side): (kind, report) for kind, report in found}.values():
        reported = counts[(report.date - reports.last_date).days - 1]
        scaled = signal.shown(reported) != signal.shown(report.count)
        message = (
            f"{signal.shown(report.count)} {signal.measured} on {report.date}"
            f"{' with late reports' * bool(scaled)}, {report.side} the"
            f" forecast's 95% band of {signal.shown(report.low)} to {signal.shown(report.high)}"
        )
        again = ", as was the report before." if kind == "anomaly" else "."
        yield Alert(kind, message + again, report.date.isoformat(), report.side, few)


def _last_week(reports: Reports) -> float:
    return float(np.nansum(reports.table["count"].to_numpy()[-7:]))


def _rewrites(now: Reports, then: Reports) -> Iterator[Alert]:
    change = (now.counts.fillna(0) - then.counts.fillna(0)).dropna()
    change = change[change != 0]
    if change.empty:
        return
    # Where counts are known to fill in, changes to the last of them are routine.
    settled = then.last_date - timedelta(max(now.open_days, then.open_days))
    week = max(_last_week(then), _SMALL_WEEK / now.scale)
    noise = _NOISE * np.sqrt(week / now.scale)
    large = change[: str(settled)].abs().sum() > max(_REWRITE * week, noise)
    foreseen = then.late_days or then.revisions.by_day(1, 1)[0][0] < _NEARLY_COMPLETE
    large |= not foreseen and change.abs().sum() > max(_LARGE_REVISION * week, noise)
    dates = listing((f"{day:%Y-%m-%d}" for day in change.index), most=3)
    total = now.signal.shown(change.sum(), "+")
    message = f"Since the run of {then.as_of}, counts changed on {dates}, by {total} in all."
    yield Alert(
        "rewritten_history" if large else "small_revision", message, f"{change.index[0]:%Y-%m-%d}"
    )


def _odd_reports(reports: Reports, since: date) -> Iterator[Alert]:
    first = day_number(reports.last_date) + 1 - len(reports.table)
    for index in np.flatnonzero(np.isin(reports.flags, [BACKLOG, NEGATIVE])):
        if (day := date_at(first + int(index))) > since:
            what = "looks like a backlog" if reports.flags[index] == BACKLOG else "is a correction"
            count = reports.signal.shown(reports.table["count"].iloc[index])
            yield Alert("odd_report", f"The count of {count} on {day} {what}.", str(day))
