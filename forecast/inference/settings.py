"""Everything that a user can set about a fit and its forecast."""

from typing import Any, Literal

from pydantic import Field, field_validator

from forecast.inference.history.priors import Priors
from forecast.inference.recent.settings import Recent
from forecast.inference.reporting import Reporting
from forecast.inference.sampling.settings import Sampling
from forecast.model.disease import Disease
from forecast.validation import SettingsGroup

MOST_PERIODS = 12
LONGEST_HORIZON = 365


class Settings(SettingsGroup):
    """Groups may be given as dictionaries: `Settings(periods=2, disease={"k_L": 1.1})`."""

    model: Literal["auto", "history", "recent"] = Field(
        default="auto", description="which model to fit"
    )
    periods: Literal["auto"] | int = Field(
        default="auto", description="distancing periods of `history`"
    )
    horizon: int = Field(default=28, ge=1, le=LONGEST_HORIZON, description="days to forecast")
    seed: int = Field(default=0, ge=0, description="the same seed gives the same result")
    background: float = Field(
        default=0.01, ge=0, le=1000, description="daily reports from elsewhere"
    )
    disease: Disease = Disease()
    priors: Priors = Priors()
    recent: Recent = Recent()
    reporting: Reporting = Reporting()
    sampling: Sampling = Sampling()

    @field_validator("periods", mode="before")
    @classmethod
    def _auto_or_number(cls, value: Any) -> Any:
        if value != "auto" and not (str(value).isdecimal() and 1 <= int(value) <= MOST_PERIODS):
            raise ValueError(f"give 'auto' or a number from 1 to {MOST_PERIODS}, not {value!r}")
        return value
