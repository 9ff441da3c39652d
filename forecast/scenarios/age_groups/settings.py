"""The scenario file of the model by age group."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from forecast.core.arrays import Floats
from forecast.core.validation import SettingsGroup
from forecast.scenarios import calibration, study
from forecast.scenarios.age_groups.parameters import (
    PRESETS,
    Conditions,
    Parameters,
    Preset,
    SharesByAge,
)
from forecast.scenarios.age_groups.ranges import check_ranges
from forecast.scenarios.observed import Reported

Form = Literal["corrected", "published"]
People = Annotated[float, Field(ge=0)]

_MOST_RUN_DAYS = 4_000_000  # about 2 GB


class Population(SettingsGroup):
    size: int = Field(default=1_938_000, ge=100, le=10**10)
    age_shares: SharesByAge = (0.25, 0.59, 0.16)

    @field_validator("age_shares")
    @classmethod
    def _cover_everyone(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if abs(sum(shares) - 1) > 0.0011:
            raise ValueError(f"the shares must sum to 1, not {sum(shares):g}")
        if min(shares) == 0:
            raise ValueError("every age group needs a share above 0")
        return shares

    @property
    def by_age(self) -> Floats:
        return self.size * np.divide(self.age_shares, sum(self.age_shares))


class Initial(SettingsGroup):
    exposed: People = 100
    infectious: People = 100
    recovered: People = 0


class Calibration(calibration.Calibration):
    ascertainment: float = Field(default=0.13, gt=0, le=1)


class Intervention(Conditions, study.Dated):
    pass


class Scenario(study.Scenario):
    parameters: Parameters = Parameters()
    intervention: tuple[Intervention, ...] = ()


class AgeStudy(study.Study):
    EXAMPLE: ClassVar = study.EXAMPLES / "age-groups.toml"

    title: study.Name = "Scenarios by age group"
    start: study.Date = date(2020, 3, 1)
    days: int = Field(default=365, ge=1, le=3660)
    draws: int = Field(default=1000, ge=0)
    preset: Preset = "care-by-age"
    distancing_form: Form = "corrected"
    population: Population = Population()
    initial: Initial | None = None
    parameters: Parameters = Parameters()
    ranges: dict[str, Any] = Field(default_factory=dict)
    observed: Reported = Reported()
    calibration: Calibration | None = None
    intervention: tuple[Intervention, ...] = ()
    scenario: tuple[Scenario, ...] = (Scenario(name=study.BASE_CASE),)

    _check_ranges = field_validator("ranges")(check_ranges)

    @model_validator(mode="before")
    @classmethod
    def _either_name(cls, values: Any) -> Any:
        """The table may be named as it is for the agents."""
        if isinstance(values, dict) and "calibration" not in values:
            return {"calibration" if key == "calibrate" else key: v for key, v in values.items()}
        return values

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if self.draws * self.days > _MOST_RUN_DAYS:
            raise ValueError(f"draws: at most {_MOST_RUN_DAYS // self.days} for {self.days} days")
        if sum(dict(self.initial or Initial()).values()) > self.population.size:
            raise ValueError("initial: that is more people than population.size")
        if self.calibration and not self.observed.cases:
            raise ValueError("calibration: it needs the reports, under [observed.cases]")
        stated = any(self.parameters_of(each).sets_transmission for each in self.scenario)
        if self.calibration and stated:
            raise ValueError("calibration: it finds R0 and transmission_probability; remove them")
        unused = {"R0"} if self.calibration else {"ascertainment"}
        if idle := unused & self.ranges.keys():
            when = "with" if self.calibration else "without"
            raise ValueError(f"ranges.{idle.pop()}: it has no effect {when} a calibration")
        return self

    def parameters_of(self, scenario: Scenario) -> Parameters:
        return scenario.parameters.over(self.parameters.over(Parameters(**PRESETS[self.preset])))
