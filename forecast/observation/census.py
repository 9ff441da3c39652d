"""From admissions to the census: the people who are in hospital, or in intensive care."""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats

# Judgements, checked on COVID-19 in 2022 by benchmarks/planning.py.
STAY_DRIFT = 0.04  # in log, each week
CENSUS_DISPERSION = 0.3  # variance over mean of a week's census, given the admissions
_FORGETTING = 0.1  # in log: how far one week's ratio of census to admissions is from the next
_PRIOR_SD = 0.5
_LATEST = 4  # weeks, of which one must have both figures
_TELLING_ADMISSIONS, _WEEKS_CHECKED = 20, 8
LONGEST_STAY = 30.0  # days. A census that implies more is of other patients


class Stay(NamedTuple):
    days: float  # in a bed, for each admission
    log_sd: float  # in log


def occupied(admissions: Floats, stay: float, step: int) -> Floats:
    """The census, if stays are exponential with that mean in days, as in the published model.

    Periods of `step` days lie along the last axis. A day has the census at its end, and a week its
    mean. Before the first period, admissions have been steady.
    """
    stays = step / stay
    kept, arriving = np.exp(-stays), -np.expm1(-stays) / stays
    start = admissions[..., :1] / stays
    at_end, census = np.empty(admissions.shape), start[..., 0]
    for period in range(admissions.shape[-1]):
        at_end[..., period] = census = kept * census + arriving * admissions[..., period]
    if step == 1:
        return at_end
    at_start = np.concatenate([start, at_end[..., :-1]], axis=-1)
    return arriving * at_start + (1 - arriving) / stays * admissions


def admitted(census: Floats, stay: float) -> Floats:
    """The inverse, for each day but the first."""
    kept = np.exp(-1 / stay)
    return ((census[..., 1:] - kept * census[..., :-1]) / ((1 - kept) * stay)).clip(min=0)


def mean_stay(admissions: Floats, census: Floats) -> float:
    """By Little's law, over the last weeks that have both; NaN with too few admissions."""
    both = np.flatnonzero(np.isfinite(admissions + census))[-_WEEKS_CHECKED:]
    total = admissions[both].sum()
    return float(7 * census[both].sum() / total) if total >= _TELLING_ADMISSIONS else np.nan


def local_stay(per_day_of_stay: Floats, census: Floats, usual: float) -> Stay | None:
    """From weekly figures: the census that a stay of one day would give, and the reported one.

    It is a gamma-Poisson filter, which forgets the faster the more patients there are.
    """
    if not np.isfinite(per_day_of_stay + census)[-_LATEST:].any():
        return None
    shape = _PRIOR_SD**-2
    rate = shape / usual
    for expected, seen in zip(per_day_of_stay, census, strict=True):
        kept = 1 / (1 + _FORGETTING**2 * shape)
        shape, rate = kept * shape, kept * rate
        if np.isfinite(expected + seen):
            shape, rate = shape + seen / CENSUS_DISPERSION, rate + expected / CENSUS_DISPERSION
    return Stay(float(shape / rate), float(min(shape**-0.5, _PRIOR_SD)))
