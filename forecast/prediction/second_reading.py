"""The trajectories in which doubtful reports are real after all."""

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats
from forecast.observation.doubts import Doubt

_FADING = 0.5  # of a surge's extra growth, each week; a judgement


def second_reading(doubt: Doubt, means: Floats, rng: Generator) -> Floats:
    """Log factors on daily means that begin with the doubtful days; 0 in most rows.

    The level moves to that of the reports. A surge also goes on, at up to its own pace.
    """
    size, days = len(means), np.arange(means.shape[1]) - doubt.days + 1
    real = rng.gamma(doubt.total + 0.5, 1, (size, 1))
    jump = np.log(real / (means[:, : doubt.days].sum(axis=1, keepdims=True) + 1e-9))
    jump = jump.clip(min=0) if doubt.kind == "surge" else jump.clip(max=0)
    onward = rng.random((size, 1)) * (1 - _FADING ** (days.clip(min=0) / 7))
    return (rng.random((size, 1)) < doubt.chance) * jump * (1 + onward * (doubt.kind == "surge"))
