"""Posterior-predictive draws: each draw's epidemic, seen through the way that reports arrive."""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import as_datetimes, day_number, weekday_of
from forecast.forecasters.fitting import inflow_problem, solve
from forecast.forecasters.protocol import Projection, forecaster_of
from forecast.forecasters.result import Fit, pooled_draws
from forecast.model.reproduction import generation_time
from forecast.observation.flags import LATE
from forecast.observation.noise import independent_noise
from forecast.observation.reports import Reports
from forecast.observation.timetable import Feed
from forecast.prediction.alternative import alternative_factors
from forecast.prediction.bands import count_quantiles
from forecast.prediction.beds import census_of
from forecast.prediction.nowcast import final_counts, with_outliers
from forecast.prediction.paths import REVISED, Paths
from forecast.prediction.severity import with_reported_severity
from forecast.prediction.trend import Trend, trend_of, within_the_usual

_FITTED_DRAWS = 2048
_IMPLIED_DRAWS = 1024  # each carries 26 states, and no noise needs averaging out
_MOST_VALUES = 2_000_000  # long horizons get fewer draws
_MOST_REPORTED = 0.1  # of the population in a day, which bounds a surge
# A report is in the fit too, so the model's noise is taken as wider where the two are joined.
_SECOND_USE = 2.0
_ANCHOR_DAYS = 3  # the last ones of a daily census, from which its forecast goes on
_NO_DISPERSION = 1e6  # the r at which only counting is left
_CALENDAR_ERROR = 2.0  # a trend is less sure where the calendar matters; by benchmarks/verdicts.py


class _Stream(IntEnum):
    """Each use has random numbers of its own, so that none changes another's."""

    ORDER, PAST, GROWTH, IMPLIED, ROUNDING, REVISIONS, NOISE, ALTERNATIVE, DISPERSION, CALENDAR = (
        range(10)
    )


def _whole_weeks(days: int) -> int:
    return -(-days // 7) * 7


class Simulation:
    """Draws of a fit's reports and states, a column for each day.

    The rows of `future` and `settled` are whole trajectories. The model's days stop before those
    that are flagged as late, which it forecasts.
    """

    def __init__(self, fit: Fit, horizon: int, model: Projection | None = None) -> None:
        self.fit, self._reports = fit, fit.reports
        self.model = model or forecaster_of(fit).project(fit)
        self._feed = Feed.of(fit.reports, self.model.seen.weekday_factors)
        self._draws = self._rng(_Stream.ORDER).permutation(pooled_draws(fit))
        self._means: Floats = np.zeros((0, 0))  # the fitted ones, kept for the next use

        self._late = fit.reports.late_days
        self.first_day = self.model.first_day
        self.end = self._feed.end + self._late  # the day after the series' last
        self.horizon = _whole_weeks(horizon) if fit.reports.weekly else horizon
        if (calendar := fit.reports.signal.calendar).long_period:
            last = fit.reports.last_date
            self.horizon = max(horizon, (calendar.next_report(last) - last).days)
        self._days = _whole_weeks(self._late + self.horizon)  # the noise works on whole weeks
        self._size = min(self.model.future_draws, _MOST_VALUES // (self._days * self.model.repeats))

    def past(self) -> Floats:
        """Reports as they might have been, and as they would stand in the end."""
        table = self._take(_FITTED_DRAWS)
        daily = self._fitted(_FITTED_DRAWS, self.first_day)
        counts = self._feed.past(daily, self.model.noise(table), self._rng(_Stream.PAST))
        if self._late:
            counts = np.hstack([counts, self._rows(self._onward[:, : self._late], len(counts))])
        return self._as_reported(counts)

    def future(self) -> Floats:
        return self._as_reported(self._onward[:, self._late : self._late + self.horizon])

    def settled(self, days: int) -> Floats:
        """What the series' last days will count in the end.

        Where a count is missing or excluded, the model's own draw stands in.
        """
        dates = as_datetimes(np.arange(self.end - days, self.end))
        known = self._reports.known_counts.reindex(dates, fill_value=0).to_numpy()
        draws = np.tile(known, (len(self._onward), 1))
        if np.isnan(known).any():
            draws = np.where(np.isnan(known), self._stand_ins(days), known)
        ages, finals = self._finals
        draws[:, days - 1 - ages[ages < days]] = finals[:, ages < days]
        return draws

    def _stand_ins(self, days: int) -> Floats:
        """The model's draws of the last days. One that is filling in has at least its count."""
        past = np.pad(self.past(), ((0, 0), (days, 0)))[:, -days:]
        draws = self._rows(past, len(self._onward))
        if late := min(self._late, days):
            table = self._reports.table.iloc[-late:]
            so_far = np.where(table["flag"] == LATE, np.nan_to_num(table["count"]), 0)
            drawn = self._as_reported(self._onward[:, self._late - late : self._late])
            draws[:, -late:] = np.maximum(drawn, so_far)
        return draws

    @cached_property
    def _finals(self) -> tuple[Integers, Floats]:
        """The ages in days of the counts that may still change, and draws of their final values."""
        reports, size, rng = self._reports, len(self._onward), self._rng(_Stream.REVISIONS)
        count, span = (reports.table[name].to_numpy() for name in ("count", "days"))
        completeness, variance = reports.revisions.by_day(len(count), reports.step)
        unsettled = (completeness != 1) | (variance > 0)
        unsettled[-1] |= bool(reports.revisions.outliers)
        rows = np.flatnonzero((reports.flags == "") & (count >= 0) & unsettled)
        ages = len(count) - 1 - rows
        if not len(rows):
            return ages, np.zeros((size, 0))
        means = self._means_of(self.end - 1 - ages, span[rows].astype(int), size)
        # Shares and rates are revised as a whole, and not by reports that are counted one by one.
        scale = reports.scale * (1 if reports.signal.is_count else 1e3)
        finals = final_counts(
            count[rows] * scale,
            completeness[rows],
            variance[rows],
            means * scale / reports.scale,
            self._dispersion,
            reports.revisions.only_rises,
            rng,
        )
        if ages[-1] == 0:
            finals[:, -1] = with_outliers(finals[:, -1], count[-1] * scale, reports.revisions, rng)
        return ages, finals / scale

    def weeks(self, back: int = 0) -> tuple[Integers, Floats]:
        """The weeks that end after the series, and so many before them, as they will stand."""
        signal = self._reports.signal
        start = day_number(signal.calendar.last_week_end(self._reports.last_date)) + 1 - 7 * back
        begun = [self.settled(self.end - start)] if start < self.end else []
        ends, sums = signal.weekly_values(np.hstack([*begun, self.future()]), start)
        return ends, sums.clip(min=0)

    def long_periods(self) -> tuple[Integers, Floats]:
        """The fortnights or months that end within the horizon, as `weeks` gives the weeks."""
        signal, future, ends = self._reports.signal, self.future(), [self._reports.last_date]
        while day_number(end := signal.calendar.next_report(ends[-1])) < self.end + self.horizon:
            ends.append(end)
        days = np.array([*map(day_number, ends)])
        parts = np.split(future, days[1:] + 1 - self.end, axis=1)[:-1]
        values = [signal.over_days(part.sum(axis=1), part.shape[1]) for part in parts]
        return days[1:], np.column_stack(values)

    def trend(self) -> Trend:
        fitted = self._fitted(_IMPLIED_DRAWS, min(self.first_day, self._feed.end - 14))
        return trend_of(self.model.seen, self.growth[:_FITTED_DRAWS], fitted.mean(axis=0))

    @cached_property
    def growth(self) -> Floats:
        """Of the reports, a week, in log. The calendar has no say in its direction."""
        size, calendar = self._size, self.model.calendar_effect
        fortnight = self._fitted(size, self._feed.end - 14).reshape(size, 2, 7).sum(axis=2)
        before, last = np.log(fortnight * np.exp(self.model.misfit(self._take(size))) + 1e-9).T
        coming, with_alternative = (
            np.log(means[:, :7].sum(axis=1) + 1e-9)
            for means in (self._coming_means, self._with_alternative(self._coming_means))
        )
        # The bend is the change from the last week's growth to the coming week's.
        bend = (coming - last - calendar) - (last - before)
        bend += _CALENDAR_ERROR * calendar * self._rng(_Stream.CALENDAR).standard_normal(size)
        bend = within_the_usual(bend, self.model.seen) + (with_alternative - coming)
        return (last - before) + bend / 2

    @cached_property
    def implied(self) -> dict[str, Floats]:
        """Rt; and for COVID-19 cases, infections, people in hospital and deaths."""
        if not self._reports.signal.is_covid_cases:
            return {"Rt": self.of_the_equations["Rt"]}
        return with_reported_severity(self.fit, self.of_the_equations, self.first_day)

    @cached_property
    def of_the_equations(self) -> dict[str, Floats]:
        days = self._late + self.horizon
        series = self.model.implied(self._take(_IMPLIED_DRAWS), days, self._rng(_Stream.IMPLIED))
        if self._reports.ambiguity:
            factors = self._alternative[:, : self._feed.end + days - self._ambiguous_from]
            factors = self._rows(factors, _IMPLIED_DRAWS)
            before = ((0, 0), (series["Rt"].shape[1] - factors.shape[1], 0))
            # The jump is taken as growth over the doubtful days.
            spread = np.minimum(
                np.arange(1, factors.shape[1] + 1) / self._reports.ambiguity.days, 1
            )
            factors = np.pad(factors * spread, before)
            growth = np.diff(factors, prepend=0) * generation_time(self.fit.settings_used.disease)
            series = {
                name: draws * np.exp(growth if name == "Rt" else factors)
                for name, draws in series.items()
            }
        return series

    def quantiles(self, draws: Floats) -> Floats:
        step = self._reports.resolution
        values = (count_quantiles((draws / step).round()) * step).round(10)
        return values.clip(max=self._reports.signal.unit.highest)

    @cached_property
    def _coming_means(self) -> Floats:
        if self._reports.inflow:
            return self._filled_by(self._reports.inflow)
        return self.model.future(self._take(self._size), self._days, self._rng(_Stream.GROWTH))

    def _filled_by(self, inflow: Reports) -> Floats:
        """Patients in beds, as a forecast of the admissions beside them fills those beds."""
        reports, settings, end = self._reports, self.fit.settings, self._feed.end + self._days
        fit = solve(inflow_problem(inflow, settings))
        horizon = max(end - day_number(inflow.last_date), 0) + 14  # whole weeks on either side
        ends, weeks = Simulation(fit, horizon).weeks(back=REVISED)
        admissions = Paths(int(ends[REVISED - 1]), inflow.by_week[1], self._rows(weeks, self._size))
        beds = census_of(reports, admissions, settings)
        days = np.arange(self._feed.end - _ANCHOR_DAYS, end)
        if reports.weekly:
            return beds[:, ends.searchsorted(days[_ANCHOR_DAYS:])] / 7
        spread = np.array([np.interp(days, ends - 3, week) for week in np.eye(len(ends))])
        daily = np.exp(np.log(beds + 0.1) @ spread)
        # A week that has begun says more of the present than the last whole one.
        now = self._fitted(self._size, self._feed.end - _ANCHOR_DAYS).sum(axis=1, keepdims=True)
        return daily[:, _ANCHOR_DAYS:] * now / daily[:, :_ANCHOR_DAYS].sum(axis=1, keepdims=True)

    @cached_property
    def _onward(self) -> Floats:
        """Counts on the days after the model's."""
        daily, waiting = self._coming_means, self._feed.end - self._feed.waiting_since
        if waiting:
            daily = np.hstack([self._fitted(self._size, self._feed.waiting_since), daily])
        daily, repeats = self._with_alternative(daily), (self.model.repeats, 1)
        factors, noise = self.model.coming_reports(np.tile(self._take(self._size), repeats))
        if self._reports.inflow and self._reports.weekly:  # these means have had their noise
            noise = independent_noise(np.full((len(daily), 1), _NO_DISPERSION))
        feed = Feed(self._feed.first_day, self._feed.due, factors)
        return feed.future(np.tile(daily, repeats), noise, self._rng(_Stream.NOISE))

    def _with_alternative(self, daily: Floats) -> Floats:
        """Of daily means that end where `_coming_means` do."""
        if not self._reports.ambiguity:
            return daily
        days = daily.shape[1]
        factors = np.pad(self._alternative, ((0, 0), (days, 0)))[:, -days:]
        most = np.maximum(daily, _MOST_REPORTED * (self._reports.catchment or np.inf))
        return np.minimum(daily * np.exp(factors), most)

    @property
    def _ambiguous_from(self) -> int:
        ambiguity = self._reports.ambiguity
        assert ambiguity
        return max(self.end - ambiguity.age - ambiguity.days, self.first_day)

    @cached_property
    def _alternative(self) -> Floats:
        """From the first doubtful day to the end of `_coming_means`."""
        assert self._reports.ambiguity
        means = np.hstack([self._fitted(self._size, self._ambiguous_from), self._coming_means])
        return alternative_factors(self._reports.ambiguity, means, self._rng(_Stream.ALTERNATIVE))

    def _means_of(self, last_days: Integers, spans: Integers, size: int) -> Floats:
        """Of the reports that end on these days."""
        first = max(int((last_days - spans).min()) + 1, self.first_day)
        daily = self._fitted(size, first)
        daily = daily * self._feed.weekday_factors[weekday_of(first + np.arange(daily.shape[1]))]
        totals, stops = np.pad(daily, ((0, 0), (1, 0))).cumsum(axis=1), last_days - first + 1
        return totals[:, stops.clip(min=0)] - totals[:, (stops - spans).clip(min=0)]

    @cached_property
    def _dispersion(self) -> float:
        """That of a single report, measured on the model's own noise."""
        means = np.resize(np.arange(7) >= 7 - (1 if self._reports.weekly else 7), (1024, 7)) * 1.0
        factors = self.model.noise(self._take(1024))(means, 0, self._rng(_Stream.DISPERSION))[:, -1]
        return 1 / (_SECOND_USE * max(float(np.var(factors)), 1e-4))

    def _fitted(self, size: int, first_day: int) -> Floats:
        distinct, start = min(size, self.model.distinct_draws), min(first_day, self.first_day)
        if len(self._means) < distinct or self._feed.end - self._means.shape[1] > start:
            self._means = self.model.fitted(self._take(distinct), start)
        return self._rows(self._means[:distinct, first_day - self._feed.end :], size)

    def _as_reported(self, counts: Floats) -> Floats:
        """The number of visits behind a share is not known exactly, so neither are its steps."""
        if self._reports.is_whole:
            return counts
        spread = counts + (counts > 0) * self._rng(_Stream.ROUNDING).uniform(
            -0.5, 0.5, counts.shape
        )
        return (spread / self._reports.scale).clip(max=self._reports.signal.unit.highest)

    def _take(self, count: int) -> Floats:
        return self._rows(self._draws[: self.model.distinct_draws], count)

    @staticmethod
    def _rows(table: Floats, count: int) -> Floats:
        return table[np.arange(count) % len(table)]

    def _rng(self, purpose: _Stream) -> Generator:
        return np.random.default_rng([self.fit.settings.seed, 1, purpose])
