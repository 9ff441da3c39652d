"""The scenario file of the agent-based model."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from forecast.core.validation import SettingsGroup
from forecast.scenarios import study
from forecast.scenarios.agents.kernels.world import RACES
from forecast.scenarios.agents.parameters import Parameters
from forecast.scenarios.agents.transmission import Transmission
from forecast.scenarios.calibration import Calibration
from forecast.scenarios.observed import Reported, SeriesSettings
from forecast.scenarios.study import Share, is_list, one_for_each
from forecast.surveillance.sources.settings import DataSettings

FEWEST_AGENTS = 1000

GroupSize = Annotated[float, Field(ge=2, le=1000)]
Multiplier = Annotated[float, Field(ge=1, le=1000)]
_by_school = BeforeValidator(one_for_each(("ages 5 to 9", "ages 10 to 19")))


def _is_share(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= 1


def _share_or_schedule(value: Any) -> Any:
    if value != "published" and not _is_share(value):
        raise ValueError(f'give a share from 0 to 1, or "published", not {value!r}')
    return value


def _share_or_file(value: Any) -> Any:
    if not isinstance(value, str | Path) and not _is_share(value):
        raise ValueError(f"give a share from 0 to 1, or the path of a table, not {value!r}")
    return Path(value) if isinstance(value, str) else value


class Population(SettingsGroup):
    agents: int = Field(default=1_000_000, ge=FEWEST_AGENTS, le=100_000_000)
    tracts: Path | None = None
    commuting: Path | None = None
    class_sizes: Annotated[tuple[GroupSize, ...], _by_school] = (20.0, 30.0)
    workplace_size: GroupSize = 20
    diabetes: Annotated[tuple[Share, ...], BeforeValidator(one_for_each(RACES))] = (
        0.114,
        0.142,
        0.078,
        0.114,
    )

    @model_validator(mode="after")
    def _commuting_has_tracts(self) -> Self:
        if self.commuting and not self.tracts:
            raise ValueError("commuting needs tracts")
        return self


class Seeding(DataSettings):
    """Reports by county, as for a forecast; or else a number of people."""

    infections: float = Field(default=5000, ge=0)
    multiplier: Multiplier | None = None  # infections for each report; the lab multiplier's first

    @property
    def from_reports(self) -> bool:
        return bool(self.data or self.source)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.from_reports and "infections" in self.model_fields_set:
            raise ValueError("give infections or reports, not both")
        if self.multiplier and not self.from_reports:
            raise ValueError("multiplier needs reports, under data or source")
        return self


class LabMultiplier(SettingsGroup):
    """Infections for each reported case. It moves in a straight line, and then stays."""

    first: Multiplier = 10
    last: Multiplier = 4
    days: int = Field(default=147, ge=1, le=36_500)


class ReportedWithHospital(Reported):
    in_hospital: SeriesSettings | None = None


class Conditions(SettingsGroup):
    """What an intervention can change."""

    quarantine: Annotated[float | Literal["published"], BeforeValidator(_share_or_schedule)] = 0.0
    mobility: Annotated[float | Path, BeforeValidator(_share_or_file)] = 1.0
    schools: Annotated[tuple[Literal["open", "alternating", "closed"], ...], _by_school] = (
        "open",
        "open",
    )
    mask_share: Share = 0.0
    mask_efficacy: Share = 0.5


class Intervention(Conditions, study.Dated):
    pass


class Scenario(study.Scenario):
    parameters: Parameters = Parameters()
    intervention: tuple[Intervention, ...] = ()


class Calibrate(Calibration):
    parameters: dict[str, tuple[float, float]] = Field(default_factory=dict)
    #: The standard deviation of the change in log transmission over four weeks.
    transmission_change: float = Field(default=0, ge=0, le=0.5)

    @field_validator("parameters", mode="before")
    @classmethod
    def _are_ranges(cls, given: Any) -> Any:
        ranges = dict(_flattened(given)) if isinstance(given, dict) else given
        for name, ends in ranges.items() if isinstance(ranges, dict) else ():
            numbers = is_list(ends) and all(isinstance(end, int | float) for end in ends)
            if not (numbers and len(ends) == 2 and ends[0] < ends[1]):
                raise ValueError(f"{name}: give [low, high], with low below high, not {ends!r}")
        return ranges

    @model_validator(mode="after")
    def _has_unknowns(self) -> Self:
        if not (self.parameters or self.transmission_change):
            raise ValueError("give a range under [calibrate.parameters], such as R0 = [1.5, 3.5]")
        return self


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes a table of a name with a dot."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


class AgentStudy(study.Study):
    EXAMPLE: ClassVar = study.EXAMPLES / "agents.toml"

    title: study.Name = "Agent-based scenarios"
    start: study.Date = date(2020, 3, 24)
    days: int = Field(default=240, ge=1, le=3660)
    replications: int = Field(default=15, ge=1, le=1000)
    population: Population = Population()
    parameters: Parameters = Parameters()
    transmission: Transmission = Transmission()
    seeding: Seeding = Seeding()
    lab_multiplier: LabMultiplier = LabMultiplier()
    observed: ReportedWithHospital = ReportedWithHospital()
    calibrate: Calibrate | None = None
    intervention: tuple[Intervention, ...] = ()
    scenario: tuple[Scenario, ...] = (Scenario(name=study.BASE_CASE),)

    @model_validator(mode="after")
    def _reports_have_counties(self) -> Self:
        if self.seeding.from_reports and not self.population.tracts:
            raise ValueError("seeding: reports by county need population.tracts")
        return self

    @model_validator(mode="after")
    def _can_be_calibrated(self) -> Self:
        if self.calibrate and not any(series for _, series in self.observed):
            raise ValueError(
                "calibrate: it needs the reports, under [observed.in_hospital], [observed.deaths]"
                " or [observed.cases]"
            )
        return self

    def parameters_of(self, scenario: Scenario) -> Parameters:
        return Parameters(**self.parameters.given() | scenario.parameters.given())
