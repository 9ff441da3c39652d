"""The few numbers that define the recent model. docs/backtests.md says how they were chosen."""

from pydantic import Field

from forecast.validation import SettingsGroup

# Admissions are a far smaller share of all cases, and change more smoothly than test results.
_BY_TARGET = {
    "cases": {"own_noise": 0.115, "shared_noise": 0.08, "report_noise": 0.2, "f_D": 0.3},
    "admissions": {"own_noise": 0.06, "shared_noise": 0.06, "report_noise": 0.08, "f_D": 0.004},
}


class Recent(SettingsGroup):
    """Growth is the change in log counts over a week. Unset values follow what is counted."""

    weeks: int = Field(default=11, ge=3, le=26, description="length of the window")
    own_persistence: float = Field(default=0.65, ge=0, lt=1)
    own_noise: float | None = Field(default=None, gt=0, le=1)
    shared_persistence: float = Field(default=0.78, ge=0, lt=1)
    shared_noise: float | None = Field(default=None, gt=0, le=1)
    shared_weight: float = Field(default=0.85, ge=0, le=1, description="0 ignores other regions")
    levelling: float = Field(default=0.07, ge=0, le=1, description="pull towards the peers' level")
    report_noise: float | None = Field(default=None, gt=0, le=2, description="prior median of 1/√r")
    f_D: float | None = Field(default=None, gt=0, le=1)

    def value(self, name: str, target: str) -> float:
        return float(getattr(self, name) or _BY_TARGET[target][name])
