"""Last counts that fall too fast to be real, as they do while reports are still coming in.

The limits are judgements. tests/observation/test_late_reports.py holds them to a rate of false
alarms on simulated waves.
"""

import numpy as np
from scipy.special import betainc

from forecast.core.arrays import Floats

_DAYS, _LONGEST_TAIL = 35, 7  # that are looked at; and of those, the last are no standard
_DECISIVE, _UNLIKELY = 7.0, 0.0025  # in log-likelihood for days; as a chance for a week
_TOO_LOW, _COMPLETE = 0.5, 0.95  # of the trend: for the last count, and for one to be kept
_GROWTH = np.linspace(-0.15, 0.15, 61)[:, None, None]  # a day
_LEAST_NOISE, _LEAST_WEEKLY_NOISE = 0.01, 0.02  # in 1/r


def late_tail(counts: Floats, step: int) -> int:
    """How many of the last counts seem incomplete. NaN stands for a count that says nothing."""
    reported = np.flatnonzero(np.isfinite(counts))
    silent = len(counts) - 1 - reported[-1] if len(reported) else np.inf
    if silent * step >= _LONGEST_TAIL:
        return 0
    counts = counts[: reported[-1] + 1]
    late = _late_days(counts[-_DAYS:]) if step == 1 else _late_week(counts[-9:])
    return late and late + int(silent)


def _late_days(counts: Floats) -> int:
    """Compare a steady trend alone with one that is seen through a Weibull delay."""
    counts = np.pad(counts, (_DAYS - len(counts), 0), constant_values=np.nan)
    earlier = counts[:-_LONGEST_TAIL].reshape(-1, 7)
    earlier = earlier[(np.isfinite(earlier).sum(axis=1) >= 4) & (np.nansum(earlier, axis=1) > 0)]
    if len(earlier) < 2:
        return 0
    means = np.nanmean(earlier, axis=1, keepdims=True)
    seen = np.isfinite(earlier).sum(axis=0)
    weekday = (np.nansum(earlier / means, axis=0) + 0.1) / (seen + 0.1)
    expected = means * weekday
    excess = np.nansum((earlier - expected) ** 2 - expected) / np.sum(expected**2)
    r = 1 / max(excess * len(earlier) / (len(earlier) - 1), _LEAST_NOISE)

    ages = np.flatnonzero(np.isfinite(counts[::-1][:21]))
    scales, shapes = np.meshgrid(np.geomspace(0.5, 6, 16), [1, 1.5, 2.5])
    curves = -np.expm1(-(((np.arange(21) + 0.5) / scales.reshape(-1, 1)) ** shapes.reshape(-1, 1)))
    curves, latest = np.vstack([np.ones(21), curves]), counts[::-1][ages]
    trends = np.exp(-_GROWTH * ages) * curves[:, ages] * weekday[::-1][ages % 7]
    trends *= (latest.sum() + 0.5) / trends.sum(axis=2, keepdims=True)
    fit = np.sum(latest * np.log(trends) - (latest + r) * np.log(r + trends), axis=2).max(axis=0)
    best = curves[fit.argmax()]
    week_before = counts[-8] if np.isfinite(counts[-8]) else means[-1, 0] * weekday[-1]
    fallen = best[0] < _TOO_LOW and counts[-1] < _TOO_LOW * week_before
    return int(np.sum(best < _COMPLETE)) if fallen and fit.max() - fit[0] > _DECISIVE else 0


def _late_week(counts: Floats) -> int:
    if len(counts) < 5 or not (counts[-3:-1] > 0).all():
        return 0
    bends = np.diff(np.log1p(counts[:-1]), 2)
    noise = max(np.nansum(bends**2) / max(np.isfinite(bends).sum(), 1) / 2, _LEAST_WEEKLY_NOISE)
    expected = min(counts[-2] ** 2 / counts[-3], counts[-2], counts[-3])
    chance = betainc(1 / noise, counts[-1] + 1, 1 / (1 + noise * expected))  # of so few
    return int(counts[-1] < _TOO_LOW * expected and chance < _UNLIKELY)
