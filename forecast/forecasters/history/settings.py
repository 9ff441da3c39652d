"""The priors: those of the authors' own set-up, but for β."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from forecast.core.validation import SettingsGroup
from forecast.observation.observations import Observations

Range = tuple[float, float]

# Of the log-normal prior on R0: 95% of it lies from 1.3 to 9.3. Mallela et al. (2022) found 2.3 to
# 7.1 in the US states with these equations.
TYPICAL_R0, R0_SPREAD = 3.5, 0.5


def _within(lowest: float, highest: float) -> AfterValidator:
    def check(bounds: Range) -> Range:
        if not lowest <= bounds[0] < bounds[1] <= highest:
            raise ValueError(f"give [low, high] with {lowest:g} ≤ low < high ≤ {highest:g}")
        return bounds

    return AfterValidator(check)


class Priors(SettingsGroup):
    """A range that is given is a uniform prior on [low, high]. Times are in days."""

    t0: Annotated[Range, _within(-1e5, 1e5)] | None = None  # by default it follows the data
    sigma_delay: Annotated[Range, _within(0, 1000)] = (0, 100)  # σ - t0
    period_length: Annotated[Range, _within(0, 5000)] = (0, 200)
    p: Annotated[Range, _within(0, 1)] = (0, 1)
    lam: Annotated[Range, _within(0, 50)] = (0, 10)
    beta: Annotated[Range, _within(0, 50)] = (0, 10)
    beta_shape: Literal["auto", "lognormal", "uniform"] = "auto"
    f_D: Annotated[Range, _within(0, 1)] = (0, 1)
    r: Annotated[Range, _within(0, 1e4)] = (0, 30)

    @property
    def shape_of_beta(self) -> str:
        usual = "uniform" if "beta" in self.model_fields_set else "lognormal"
        return usual if self.beta_shape == "auto" else self.beta_shape

    def t0_range(self, observations: Observations) -> Range:
        """From 50 days before the tenth case to the day of the hundredth."""
        return self.t0 or (
            observations.day_reaching(10) - 50.0,
            observations.day_reaching(100) + 0.0,
        )
