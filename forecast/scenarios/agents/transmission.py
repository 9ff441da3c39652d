"""A factor on all hazards that changes smoothly, for behaviour and the season."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.interpolate import PchipInterpolator

from forecast.core.arrays import Floats
from forecast.core.validation import SettingsGroup


class Transmission(SettingsGroup):
    """It is 1 at the start, passes through a factor every so many days, and keeps the last."""

    every: int = Field(default=28, ge=7, le=3660)
    factors: tuple[Annotated[float, Field(gt=0, le=1000)], ...] = ()

    def by_day(self, days: int) -> Floats:
        logs = np.log([1, *self.factors])
        if not self.factors:
            return np.ones(days)
        knots = self.every * np.arange(len(logs))
        return np.exp(PchipInterpolator(knots, logs)(np.arange(days).clip(max=knots[-1])))
