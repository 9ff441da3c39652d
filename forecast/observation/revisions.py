"""How much the latest counts will still change, to judge by earlier versions of the data."""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats
from forecast.observation.chain_ladder import Development, develop, past_errors
from forecast.observation.settings import MAX_DELAY
from forecast.surveillance.vintages import Vintage

#: Between the errors of two days: a slow week at a laboratory delays them all. A judgement.
CORRELATION = 0.5
SILENT_AFTER = 15  # a zero after a week of more is no report: by chance it is one in a million
_FEWEST_WEEKS, _CLEARLY_BETTER = 4, 0.8  # for each weekday to get delays of its own
_UNCOUNTED = 1e9  # multiplies all but counts, whose revisions are no counting noise
_LOWERED_IN = 2  # versions, for a feed to be known to revise downwards; one may be a correction
_MOST_OUTLIERS = 0.3  # their chance in all, so that they widen a nowcast and hardly move its median
_LEAST_VARIETY = 0.01  # between the shifts of regions; a judgement


class Revisions(NamedTuple):
    """The change in log counts that is still to come, for each day or week, the latest first."""

    shift: tuple[float, ...] = ()
    variance: tuple[float, ...] = ()  # beyond the noise of counting
    only_rises: bool = False  # unless counts are known to be revised downwards
    beyond: float = 0.0  # at least this is added in the week after `max_delay`, which is left out
    #: What the last week's count may do in place of the shift: a change in log, and its chance.
    outliers: tuple[tuple[float, float], ...] = ()

    def by_day(self, days: int, step: int) -> tuple[Floats, Floats]:
        """The completeness and the variance of the last days, the latest last."""
        shift, variance = (
            np.pad(np.repeat(part, step), (0, days))[:days][::-1] for part in self[:2]
        )
        return np.exp(-shift), variance


def expected_revisions(vintage: Vintage, max_delay: int = MAX_DELAY) -> Revisions:
    step = 1 if vintage.daily else 7
    ages, per_week = _open_ages(vintage, max_delay, step), 7 // step
    triangle = _triangle(vintage, None, step, ages + per_week + 1)
    if not ages or not np.isfinite(triangle[:, 1:, :-1]).any():
        return Revisions()
    if vintage.daily:
        idle, found = 0, _by_day(triangle[..., :-1])
    else:
        idle, triangle = _without_idle_versions(triangle)
        found = _with_peers(develop(triangle[..., :-1], 1, 1), _of_peers(vintage, ages))
    # A job's nights may never have seen a change, in data that are dated by their report.
    if not found.evidence.any() or (vintage.vintages.snapshots and not found.shift.any()):
        return Revisions()
    shift, variance = (np.pad(part[0], (idle, 0), "edge")[:ages] for part in found[:2])
    weekly = triangle[:, ::per_week]
    lowered = triangle[0, :-1, 1:] < triangle[0, 1:, :-1]
    only_rises = bool(lowered.any(axis=1).sum() < _LOWERED_IN)
    # The median is below the report only where counts clearly fall on the whole.
    falls = shift < -2 * np.sqrt(np.pad(found.error[0], (idle, 0), "edge")[:ages])
    return Revisions(
        tuple(np.where(falls & (not only_rises), shift, shift.clip(min=0)).round(4).tolist()),
        tuple(variance.round(6).tolist()),
        only_rises,
        round(_still_to_come(weekly[..., ages:], per_week), 4),
        () if vintage.daily else _outliers(found),
    )


def _outliers(found: Development) -> tuple[tuple[float, float], ...]:
    changes, chances = found.outliers[0], found.outlier_chances[0]
    chances = chances * _MOST_OUTLIERS / max(chances.sum(), _MOST_OUTLIERS)
    pairs = np.column_stack([changes, chances]).round(4)
    return tuple((change, chance) for change, chance in pairs.tolist() if chance > 0)


def with_revisions(vintage: Vintage, weeks: int, places: tuple[int, ...] | None) -> Floats:
    """Weekly figures of these places, or else of the region, as they will stand in the end."""
    figures, ages = vintage.weekly(places, weeks), _open_ages(vintage, MAX_DELAY, 7)
    if ages and (found := _weekly(vintage, places, ages)):
        figures[:, : -ages - 1 : -1] *= np.exp(_with_peers(found, _of_peers(vintage, ages)).shift)
    return figures


def _still_to_come(triangle: Floats, stride: int) -> float:
    """Over the next week of age, less two standard errors."""
    if triangle.shape[1] < 3:
        return 0.0
    found = develop(triangle, stride, 1)
    return max(float(found.shift[0, 0] - 2 * np.sqrt(found.error[0, 0])), 0.0)


def _open_ages(vintage: Vintage, max_delay: int, step: int) -> int:
    return len(range(vintage.age, max_delay, step))


def _triangle(vintage: Vintage, places: tuple[int, ...] | None, step: int, ages: int) -> Floats:
    return vintage.triangle(places, step, ages) * (1 if vintage.signal.is_count else _UNCOUNTED)


def _weekly(vintage: Vintage, places: tuple[int, ...] | None, ages: int) -> Development | None:
    triangle = _triangle(vintage, places, 7, ages + 1)
    return develop(triangle, 1, 1) if triangle.shape[1] > 1 else None


def _by_day(triangle: Floats) -> Development:
    """From all days, unless the same weekday of earlier weeks tells clearly more."""
    daily, weekly = develop(triangle[..., :-6], 1, 7), triangle[:, ::7]
    if weekly.shape[1] < 2:
        return daily
    alike = develop(weekly, 7, 1)

    def misfit(found: Development) -> float:
        errors, counting = past_errors(weekly, np.pad(found.shift, ((0, 0), (0, 7))), 7)
        return float(np.nansum(errors**2 / (counting + 0.01)))

    weeks = alike.evidence.max()
    better = weeks >= _FEWEST_WEEKS and (
        misfit(alike) * (weeks + 1) / (weeks - 1) < _CLEARLY_BETTER * misfit(daily)
    )
    return alike if better or not daily.evidence.any() else daily


def _without_idle_versions(triangle: Floats) -> tuple[int, Floats]:
    """In a holiday a version may repeat the last, with 0 for the new week. Counts then do not age.

    Also gives the number of such versions up to today.
    """
    own = triangle[0]
    same = np.isclose(own[:-1, 1:], own[1:, :-1], equal_nan=True).all(axis=1)
    idle = np.append(same & (own[:-1, 0] == 0) & (own[:-1] > SILENT_AFTER).any(axis=1), False)
    return int(idle.argmin()), np.where(idle[:, None], np.nan, triangle)


def _of_peers(vintage: Vintage, ages: int) -> Development | None:
    peers = vintage.peers[0]
    return vintage.once(
        ("revisions", ages), lambda: _weekly(vintage, peers, ages) if peers else None
    )


def _with_peers(own: Development, peers: Development | None) -> Development:
    """A shift that is unsure moves towards the peers' usual one."""
    if peers is None or not (known := peers.evidence[:, 0] > 0).any():
        return own
    usual = np.median(peers.shift[known], axis=0)
    variety = np.mean(np.abs(peers.shift[known] - usual), axis=0) ** 2 + _LEAST_VARIETY**2
    weight = np.where(own.evidence > 0, variety / (variety + own.error), 0)
    variance = np.where(own.evidence > 0, own.variance, np.median(peers.variance[known], axis=0))
    shift = weight * own.shift + (1 - weight) * usual
    return own._replace(shift=shift, variance=variance, evidence=own.evidence + 1 - weight)
