"""How complete a count of each age is, by a chain ladder on a reporting triangle.

Triangles have the axes (place, vintage, age), the latest first. From one vintage to the next, a
count grows older by `stride` ages. benchmarks/nowcasts.py chose `FADING` and `SCALE_INFLATION`.
"""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Flags, Floats

FADING = 0.95  # the weight of a week's revisions, relative to the next
SCALE_INFLATION = 1.2  # errors of new counts are larger than of those that were learnt from
_USUAL_SPREAD = 0.05  # of completeness; weighs large counts against small ones
_OUTLIER = 3.0  # robust deviations, beyond which a revision is a one-off correction
_GUESSED_ERROR, _GUESS_WEIGHT = 0.3, 1.0  # of the log correction; and in vintages
_LEAST_COMPLETE = 0.005
# A week that grew by over half is taken for the feed's habit only from its third time. A judgement.
_LARGE_REVISION, _HABIT = 1.5, 3
_MAD_TO_SD = 1.4826


class Development(NamedTuple):
    """With the axes (place, age). A count is to be multiplied by exp(shift)."""

    shift: Floats
    variance: Floats  # of that logarithm, beyond the noise of counting
    error: Floats  # the variance of the estimate of the shift
    evidence: Floats  # the effective number of vintages
    #: Of the first age, with the axes (place, vintage): the log of each revision that lay far above
    #: the shift, and its share of all revisions, which is 0 for the others.
    outliers: Floats
    outlier_chances: Floats


def develop(triangle: Floats, stride: int, per_week: int) -> Development:
    """The last `stride` ages are taken as final. `per_week` vintages make a week."""
    fading = FADING ** (np.arange(triangle.shape[1] - 1)[:, None] / per_week)
    before, after = triangle[:, 1:, :-stride], triangle[:, :-1, stride:]
    by_week = stride == per_week == 1  # a day's first count is often a small part of its last
    habitual = _habitual(before, after) | (not by_week)
    links = _links(before, after, fading * habitual)
    shift = np.pad(links, ((0, 0), (0, stride)))
    for age in range(links.shape[1] - 1, -1, -1):
        shift[:, age] += shift[:, age + stride]
    shift = shift.clip(max=-np.log(_LEAST_COMPLETE))
    errors, counting = past_errors(triangle, shift, stride)
    known, shift = np.isfinite(errors), shift[:, :-stride]
    errors, counting = np.where(known, errors, 0), np.where(known, counting, 0)
    weights = known * fading / (1 + counting / _USUAL_SPREAD**2)
    limit = 2 * _OUTLIER * _spread(errors * habitual, counting, weights * habitual)
    squares = np.minimum(errors**2, limit**2)
    total = weights.sum(axis=1) + 1e-300
    evidence = total**2 / (np.sum(weights**2, axis=1) + 1e-300)
    seen, by_chance = (np.sum(weights * part, axis=1) / total for part in (squares, counting))
    # One vintage is used up by the shift itself.
    spare, guess = (evidence - 1).clip(min=0), (_GUESSED_ERROR * shift.clip(max=1)) ** 2
    variance = (evidence * seen - spare * by_chance).clip(min=0) + _GUESS_WEIGHT * guess
    variance /= spare + _GUESS_WEIGHT
    error = (variance + by_chance) / evidence.clip(min=1)
    # A count of 0 that was filled in later is no report, and no revision.
    outlying = (-errors > np.minimum(limit, 1 - 1 / _LARGE_REVISION)) & (before > 0)
    outlying &= errors**2 > _OUTLIER**2 * (counting + 1 / np.fmax(after, 1))
    return Development(
        shift,
        SCALE_INFLATION**2 * (variance + error),
        error,
        evidence,
        shift[:, :1] - np.log1p(errors[..., 0].clip(min=_LEAST_COMPLETE - 1)),
        (outlying * fading)[..., 0] / (np.sum(known * fading, axis=1)[:, :1] + 1e-300),
    )


def past_errors(triangle: Floats, shift: Floats, stride: int) -> tuple[Floats, Floats]:
    """For each earlier vintage and age: the relative error, and its variance by chance alone.

    The final count is taken from the oldest age that has been seen since.
    """
    ages = np.arange(triangle.shape[2] - stride)
    vintage = np.arange(1, triangle.shape[1])[:, None]
    steps = np.minimum(vintage, -((ages - len(ages)) // stride))
    later = triangle[:, vintage - steps, ages + stride * steps]
    share = np.exp(shift[:, ages + stride * steps] - shift[:, None, ages])
    expected = np.where(later > 0, later, np.nan) * share
    errors = (triangle[:, 1:, ages] / expected - 1).clip(-1, 1 + 1 / share)
    return errors, (1 - share).clip(min=0) / expected


def _habitual(before: Floats, after: Floats) -> Flags:
    """All revisions but large ones that have seldom been seen."""
    large = after > _LARGE_REVISION * before + _OUTLIER * np.sqrt(np.fmax(before, 1))
    return ~large | (np.sum(after > _LARGE_REVISION * before, axis=1, keepdims=True) >= _HABIT)


def _links(before: Floats, after: Floats, weights: Floats) -> Floats:
    """The log of what each step multiplies a count by: a ratio of sums, without the outliers."""
    known = np.isfinite(before) & (before >= 0) & (after > 0)
    before, after = np.where(known, before, 0), np.where(known, after, 1)
    shares = (before / after).clip(max=2)
    # Where shares vary by more than chance, a large week says little more than a small one.
    weights, by_chance = known * weights, 0.25 / after
    excess = (shares - _median(shares, weights)) ** 2 - by_chance
    variety = np.sum(weights * excess, axis=1, keepdims=True)
    variety /= weights.sum(axis=1, keepdims=True) + 1e-300
    weights = weights / (variety.clip(min=_USUAL_SPREAD**2) + by_chance)
    usual = _median(shares, weights)
    counting = (np.abs(usual * (1 - usual)) + 1 / after) / after
    limit = _OUTLIER * _spread(shares - usual, counting, weights)
    weights = weights * (np.abs(shares - usual) <= limit)
    total = weights.sum(axis=1)
    mean = np.where(total > 0, np.sum(weights * shares, axis=1), 1) / np.where(total > 0, total, 1)
    return -np.log(mean.clip(min=_LEAST_COMPLETE))


def _spread(errors: Floats, counting: Floats, weights: Floats) -> Floats:
    robust = _MAD_TO_SD * _median(np.abs(errors), weights)
    return np.sqrt(robust**2 + counting + (_USUAL_SPREAD / 5) ** 2)


def _median(values: Floats, weights: Floats) -> Floats:
    """Weighted, over the vintages."""
    order = values.argsort(axis=1)
    reached = np.take_along_axis(weights, order, 1).cumsum(axis=1)
    middle = np.argmax(reached >= reached[:, -1:] / 2, axis=1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, 1), 1)
