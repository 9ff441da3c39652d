"""The model's parameters, with the values of its two papers."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from forecast.core.arrays import Floats
from forecast.core.validation import SettingsGroup
from forecast.scenarios.study import Share, is_list, one_for_each

AGES = ("0 to 19", "20 to 64", "65 and over")

# A row is one person's daily contacts with each age group. The papers print the transposes.
CONTACTS = ((9.7619, 6.6876, 0.9157), (2.2706, 10.3334, 1.0141), (0.2923, 0.8853, 1.2495))
_CLOSED = ((6.5340, 7.5894, 1.5687), (2.4083, 11.5437, 1.4475), (0.5171, 1.1518, 1.4256))
SCHOOL_CLOSURE_RATIO: Floats = np.divide(_CLOSED, CONTACTS)

Preset = Literal["care-by-age", "projection-tool", "early-model"]
_FLAT_CARE = {"hospital_share": 0.17, "ventilator_share": 0.05}  # the source's, at every age
PRESETS: dict[Preset, dict[str, Any]] = {
    "care-by-age": {},
    "projection-tool": _FLAT_CARE,
    "early-model": _FLAT_CARE | {"asymptomatic_detection": 0.0, "mortality": (0.0, 0.005, 0.1)},
}


def _square(value: Any) -> Any:
    rows = value if is_list(value) else ()
    if len(rows) != len(AGES) or not all(is_list(row) and len(row) == len(AGES) for row in rows):
        raise ValueError(f"give three rows of three numbers, for the ages {', '.join(AGES)}")
    return tuple(map(tuple, rows))


Factor = Annotated[float, Field(ge=0, le=10)]
Days = Annotated[float, Field(ge=0.25, le=365)]
Rate = Annotated[float, Field(ge=0, le=5)]
Contacts = Annotated[float, Field(ge=0, le=200)]
SharesByAge = Annotated[tuple[Share, ...], BeforeValidator(one_for_each(AGES))]
FactorsByAge = Annotated[tuple[Factor, ...], BeforeValidator(one_for_each(AGES))]
Matrix = Annotated[tuple[tuple[Contacts, ...], ...], BeforeValidator(_square)]


class Conditions(SettingsGroup):
    """What an intervention can change. The comments give the papers' symbols."""

    contacts: Matrix = CONTACTS  # v
    schools_closed: bool = False
    distanced_share: SharesByAge = (0.01, 0.01, 0.01)  # s
    distanced_contacts: Share = 0.0  # e
    susceptibility: FactorsByAge = (1.0, 1.0, 1.0)  # kS
    infectiousness: FactorsByAge = (1.0, 1.0, 1.0)  # kI
    asymptomatic_infectiousness: Factor = 0.375  # κ
    asymptomatic_share: SharesByAge = (0.75, 0.3, 0.3)  # α
    incubation_days: Days = 5.0  # 1/δ
    infectious_days: Days = 5.0  # 1/γ
    symptomatic_detection: Rate = 0.1  # rI
    asymptomatic_detection: Rate = 0.01  # rA
    relative_detection: FactorsByAge = (1.0, 1.0, 1.0)  # kRep
    detected_contacts: Share = 0.5  # kDet
    mortality: SharesByAge = (0.0, 0.01, 0.1)  # m
    # Ferguson et al. (2020), Table 1, weighted by US ages and times the default symptomatic share.
    hospital_share: SharesByAge = (0.0005, 0.042, 0.158)
    ventilator_share: SharesByAge = (0.000025, 0.0061, 0.075)


class Parameters(Conditions):
    transmission_probability: Share = 0.05  # p
    R0: float | None = Field(default=None, gt=0, le=50)

    @model_validator(mode="after")
    def _one_measure_of_transmission(self) -> Self:
        if self.R0 is not None and "transmission_probability" in self.model_fields_set:
            raise ValueError("give R0 or transmission_probability, not both")
        return self

    @property
    def sets_transmission(self) -> bool:
        return self.R0 is not None or "transmission_probability" in self.model_fields_set

    def over(self, base: "Parameters") -> "Parameters":
        """These parameters where they are stated, and the base's elsewhere."""
        displaced = ("R0", "transmission_probability") if self.sets_transmission else ()
        kept = {name: value for name, value in base.given().items() if name not in displaced}
        return Parameters(**kept | self.given())


def largest(name: str) -> float:
    """The bound that drawn values keep to."""
    shares = ("_share", "_contacts", "mortality", "ascertainment")
    return 1.0 if name.endswith(shares) else np.inf
