"""Find p, and the number infected at the start, from cumulative reports.

Every run is fitted, with its own parameters and its own resampling of the reports. So the band
narrows where the reports constrain it, and only there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from forecast.core.arrays import Floats, Integers
from forecast.core.errors import InputError
from forecast.scenarios.age_groups.epidemic import Model, Start, simulate
from forecast.scenarios.age_groups.ranges import Draws
from forecast.scenarios.age_groups.reproduction import basic_reproduction
from forecast.scenarios.age_groups.settings import AgeStudy, Calibration
from forecast.scenarios.observed import Observed

_TRIED_R0 = (0.5, 1.0, 1.5, 2.2, 3.2, 5.0, 8.0)
_R0_LIMITS = (0.01, 50.0)


@dataclass(frozen=True)
class Target:
    """The reports that are matched."""

    days: Integers
    totals: Floats
    recovered: float  # the part of each total that was reported long before the start

    @classmethod
    def of(cls, study: AgeStudy, calibration: Calibration, cases: Observed) -> "Target":
        totals = calibration.reports(study, cases, "calibration", "cases").values
        recovered = cases.total_recovered_by(study.start)
        if totals.iloc[-1] <= max(totals.iloc[0], recovered):
            raise InputError(
                "calibration: it needs new cases, and the totals of observed.cases fall."
            )
        if totals.iloc[-1] / calibration.ascertainment >= study.population.size:
            raise InputError(
                f"calibration.ascertainment: at {calibration.ascertainment:g},"
                f" {totals.iloc[-1]:,.0f} reports mean more infections than population.size."
            )
        days = np.array([study.day(day.date()) for day in totals.index])
        return cls(days, totals.to_numpy().clip(min=0), recovered)


def calibrate(
    study: AgeStudy, model: Model, target: Target, ascertainment: Floats, draws: Draws
) -> Start:
    """Least squares on square roots, which weighs small and large counts about alike."""
    centre = _Problem(study, model.first_runs(1), target, ascertainment[:1])
    seeds = max(target.totals[0] - target.recovered, 1) / ascertainment[0]
    guesses = [centre.clip(np.log([[R0, seeds]])) for R0 in _TRIED_R0]
    guess = min(guesses, key=lambda x: np.square(centre.roots(x) - np.sqrt(target.totals)).sum())
    best = _least_squares(centre, np.sqrt(target.totals), guess)

    everyone = _Problem(study, model, target, ascertainment)
    totals = _resampled(target.totals, np.square(centre.roots(best)[0]), draws)
    shift = np.log(ascertainment[0] / ascertainment)[:, None] * [0, 1]
    return everyone.start(_least_squares(everyone, np.sqrt(totals), everyone.clip(best + shift)))


class _Problem:
    """The unknowns are log R0 and the log of those infected at the start, a row for each run."""

    def __init__(
        self, study: AgeStudy, model: Model, target: Target, ascertainment: Floats
    ) -> None:
        self._model, self._days, self._initial = model, target.days, study.initial
        self._ascertainment, size = ascertainment, study.population.size
        self._R0_per_p = basic_reproduction(model, np.ones(len(ascertainment)))
        self._recovered = np.minimum(target.recovered / ascertainment, 0.99 * size)
        most_R0 = np.minimum(self._R0_per_p, _R0_LIMITS[1])
        self._highest = np.log(np.column_stack([most_R0, size - self._recovered]))
        # What really happened is what all scenarios share.
        self._phases = study.replace(days=int(target.days[-1])).phases()

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, np.log([_R0_LIMITS[0], 1e-3]), self._highest)

    def start(self, x: Floats) -> Start:
        R0, infected = np.exp(x.T)
        if self._initial is None:
            return Start(R0 / self._R0_per_p, infected / 2, infected / 2, self._recovered)
        return Start.stated(R0 / self._R0_per_p, self._initial)

    def roots(self, x: Floats) -> Floats:
        start = self.start(x)
        infections = simulate(self._model, start, self._phases)[0]["infections"]
        reports = expected_reports(self._model, start, infections, self._ascertainment)
        return np.sqrt(reports[:, self._days].sum(axis=2))


def expected_reports(
    model: Model, start: Start, infections: Floats, ascertainment: Floats
) -> Floats:
    """Running totals, with the shape of `infections`."""
    earlier = start.recovered[:, None, None] * model.people / model.people.sum()
    return ascertainment[:, None, None] * (infections + earlier)


def _least_squares(problem: _Problem, wanted: Floats, x: Floats) -> Floats:
    """Gauss-Newton steps for all runs at once. scipy would take them one by one."""
    miss, trust = problem.roots(x) - wanted, np.ones((len(x), 1))
    for _ in range(60):
        nudged = [problem.roots(x - 1e-5 * unit) - wanted for unit in np.eye(2)]
        slopes = (miss[..., None] - np.stack(nudged, axis=-1)) / 1e-5
        step = -(np.linalg.pinv(slopes, rcond=1e-7) @ miss[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = problem.clip(x + trust * step)
        if np.abs(trial - x).max() < 1e-4:
            break
        new_miss = problem.roots(trial) - wanted
        better = (np.square(new_miss).sum(axis=1) < np.square(miss).sum(axis=1))[:, None]
        x, miss = np.where(better, trial, x), np.where(better, new_miss, miss)
        trust = np.where(better, np.minimum(1.5 * trust, 1), trust / 4)
    return x


def _resampled(totals: Floats, fitted: Floats, draws: Draws) -> Floats:
    """Other reports that chance could have given, as noisy as these are about the fit."""
    new, expected = np.diff(np.maximum.accumulate(totals), prepend=0), np.diff(fitted, prepend=0)
    dispersion = max(np.sum((new - expected) ** 2 / (expected + 0.5)) / (len(new) - 2), 1)
    chances = draws.uniforms("reports", new.shape)
    drawn = dispersion * gammaincinv(np.maximum(new, 1e-9) / dispersion, chances)
    drawn[0] = new
    return np.maximum(totals + (drawn - new).cumsum(axis=1), 0)
