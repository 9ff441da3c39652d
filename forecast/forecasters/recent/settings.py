"""What can be set about the recent model."""

from pydantic import Field

from forecast.core.validation import SettingsGroup

# Reports for each symptomatic case, by measure. They are round figures, and only set how fast
# the susceptible are used up: learning makes up for an error in them.
_F_D = {
    "cases": 0.15,
    "admissions": 0.008,
    "icu-admissions": 0.0012,
    "deaths": 0.001,
    "ed-visits": 0.04,
    "visits": 0.04,
    "occupancy": 0.006,  # a week's admissions, for a stay of five or six days
    "icu-occupancy": 0.0009,
}
SHARED_WEIGHT = 0.85  # from backtests of cases
WANING = 1.0  # under which a flat series stays flat


def usual_f_D(measure: str) -> float:
    return _F_D.get(measure, _F_D["cases"])


class RecentSettings(SettingsGroup):
    """Growth is the change in log counts over a week. What is left unset is learnt."""

    weeks: int = Field(default=11, ge=3, le=26)  # of the window
    seasons: bool = True  # whether to use earlier years and the holidays
    companion: bool = True
    shared_weight: float = Field(default=SHARED_WEIGHT, ge=0, le=1)  # 0 ignores other regions
    own_persistence: float | None = Field(default=None, ge=0, lt=1)
    own_noise: float | None = Field(default=None, gt=0, le=1)
    shared_persistence: float | None = Field(default=None, ge=0, lt=1)
    shared_noise: float | None = Field(default=None, gt=0, le=1)
    levelling: float | None = Field(default=None, ge=0, le=1)
    report_noise: float | None = Field(default=None, gt=0, le=2)  # the prior median of 1/√r
    f_D: float | None = Field(default=None, gt=0, le=1)
    waning: float | None = Field(default=None, ge=0, le=2)
