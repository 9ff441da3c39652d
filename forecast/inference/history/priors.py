"""Uniform priors, after the authors' own set-up."""

from typing import Annotated

from pydantic import AfterValidator, Field

from forecast.inference.observations import Observations
from forecast.validation import SettingsGroup

Range = tuple[float, float]


def _within(lowest: float, highest: float) -> AfterValidator:
    def check(bounds: Range) -> Range:
        if not lowest <= bounds[0] < bounds[1] <= highest:
            raise ValueError(f"give [low, high] with {lowest:g} ≤ low < high ≤ {highest:g}")
        return bounds

    return AfterValidator(check)


class Priors(SettingsGroup):
    """Each prior is uniform on [low, high]. Times are in days."""

    t0: Annotated[Range, _within(-1e5, 1e5)] | None = Field(
        default=None, description="start of the outbreak; by default it follows the data"
    )
    sigma_delay: Annotated[Range, _within(0, 1000)] = Field(default=(0, 100), description="σ - t0")
    period_length: Annotated[Range, _within(0, 5000)] = Field(
        default=(0, 200), description="from one change in distancing to the next"
    )
    p: Annotated[Range, _within(0, 1)] = Field(default=(0, 1), description="each setpoint")
    lam: Annotated[Range, _within(0, 50)] = Field(default=(0, 10), description="each λ")
    beta: Annotated[Range, _within(0, 50)] = Field(default=(0, 10), description="transmission rate")
    f_D: Annotated[Range, _within(0, 1)] = Field(
        default=(0, 1), description="share of cases reported"
    )
    r: Annotated[Range, _within(0, 1e4)] = Field(default=(0, 30), description="dispersion")

    def t0_range(self, observations: Observations) -> Range:
        """From 50 days before the tenth case to the day of the hundredth."""
        return self.t0 or (observations.day_reaching(10) - 50, observations.day_reaching(100))
