"""What a series counts. How it is named, shown and added up follows from its signal."""

import math
import re
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import Calendar
from forecast.core.text import fold
from forecast.hubs.hub import HUBS, Hub
from forecast.surveillance.diseases import COVID, Pathogen


class Kind(Enum):
    EVENTS = "events in a period"
    STOCK = "people in a state"
    LEVEL = "anything else"


class Measure(NamedTuple):
    name: str  # in flags and summary.json
    title: str
    kind: Kind
    #: Whether it follows infections at a steady distance, so that it has an Rt.
    follows_infections: bool = False

    @property
    def target(self) -> str:
        """In forecast.csv. A user's own name must be a plain word there, and no other target's."""
        word = re.sub(r"[^a-z0-9]+", "_", fold(self.name)).strip("_")
        taken = re.fullmatch(
            r"|rt|nowcast|date|days|flag|simulated|(weekly|monthly|implied).*", word
        )
        return f"measure_{word}".rstrip("_") if taken else word


CASES = Measure("cases", "cases", Kind.EVENTS, True)
ADMISSIONS = Measure("admissions", "hospital admissions", Kind.EVENTS, True)
ICU_ADMISSIONS = Measure("icu-admissions", "admissions to intensive care", Kind.EVENTS, True)
DEATHS = Measure("deaths", "deaths", Kind.EVENTS, True)
ED_VISITS = Measure("ed-visits", "ED visits", Kind.EVENTS, True)
VISITS = Measure("visits", "visits", Kind.EVENTS, True)
TESTS = Measure("tests", "tests", Kind.EVENTS)
OCCUPANCY = Measure("occupancy", "patients in hospital", Kind.STOCK)
ICU_OCCUPANCY = Measure("icu-occupancy", "patients in intensive care", Kind.STOCK)
POSITIVITY = Measure("positivity", "test positivity", Kind.LEVEL)
MEASURES = {
    measure.name: measure
    for measure in (
        *(CASES, ADMISSIONS, ICU_ADMISSIONS, DEATHS, ED_VISITS, VISITS, TESTS),
        *(OCCUPANCY, ICU_OCCUPANCY, POSITIVITY),
    )
}
_HUB_WORDS = {CASES: "case", ADMISSIONS: "hosp", DEATHS: "death"}


class Unit(Enum):
    """That of the values in every file that is written."""

    COUNT = "count"
    PROPORTION = "proportion"
    RATE = "per-100k"
    INDEX = "index"

    @property
    def highest(self) -> float:
        return 1.0 if self is Unit.PROPORTION else math.inf

    def shown(self, value: float, sign: str = "") -> str:
        """Proportions are percentages for people."""
        if self is Unit.PROPORTION:
            return f"{value:{sign}.2%}"
        if self is Unit.COUNT or abs(value) >= 100 or not value or math.isnan(value):
            return f"{value:{sign},.0f}"
        return f"{value:{sign}.{1 if abs(value) >= 1 else 1 - math.floor(math.log10(abs(value)))}f}"


@dataclass(frozen=True)
class Signal:
    """A pathogen, a measure, a calendar, a unit and, if it is not of everyone, a group."""

    pathogen: Pathogen = COVID
    measure: Measure = CASES
    calendar: Calendar = Calendar()  # noqa: RUF009
    unit: Unit = Unit.COUNT
    group: str = ""

    @property
    def measured(self) -> str:
        """The measure in its unit, such as "share of ED visits"."""
        if self.unit is Unit.PROPORTION and self.measure != POSITIVITY:
            return f"share of {self.measure.title}"
        return f"{self.measure.title} per 100,000" if self.unit is Unit.RATE else self.measure.title

    @property
    def title(self) -> str:
        return f"{self.pathogen.title} {self.measured}".strip()

    @property
    def full_title(self) -> str:
        return f"{self.title} ({self.group})" if self.group else self.title

    @property
    def is_plural(self) -> bool:
        return self.unit is not Unit.PROPORTION and self.measure.title.endswith(
            ("s", "hospital", "care")
        )

    @property
    def target(self) -> str:
        if self.measure == ED_VISITS and self.is_count:
            return "ed_visit_counts"  # the plain name is the share's
        return self.measure.target

    def shown(self, value: float, sign: str = "") -> str:
        return self.unit.shown(value, sign)

    def amount(self, value: float) -> str:
        """A value with what it is a share or a rate of."""
        if self.unit is Unit.PROPORTION:
            whole = {POSITIVITY: " of tests", ED_VISITS: " of visits", VISITS: " of visits"}
            return self.shown(value) + whole.get(self.measure, "")
        return f"{self.shown(value)} per 100,000" if self.unit is Unit.RATE else self.shown(value)

    def per_100k(self, value: float, population: int | None) -> float | None:
        """Only a count has a rate beside it."""
        return 1e5 * value / population if self.is_count and population else None

    @property
    def is_count(self) -> bool:
        """Only counts add up over places and groups."""
        return self.unit is Unit.COUNT

    @property
    def adds_over_time(self) -> bool:
        """If not, a week has the mean of its days."""
        return self.measure.kind is Kind.EVENTS and self.unit in (Unit.COUNT, Unit.RATE)

    @property
    def has_rt(self) -> bool:
        return self.measure.follows_infections and self.unit is not Unit.INDEX

    @property
    def needs_population(self) -> bool:
        """Whether its size against the population says how many are left to infect."""
        return self.is_count and self.measure.follows_infections and not self.group

    @property
    def is_covid_cases(self) -> bool:
        """Whether it is what the published model, with its rates of care and death, describes."""
        return (self.pathogen, self.measure) == (COVID, CASES) and self.needs_population

    def differences(self, other: "Signal") -> list[str]:
        """The parts in which it counts something else."""
        same = {
            "pathogen": self.pathogen.is_the_same_as(other.pathogen),
            "measure": self.measure.name == other.measure.name,
            "unit": self.unit is other.unit,
            "group": self.group == other.group,
        }
        return [part for part, agrees in same.items() if not agrees]

    def over_days(self, sums: Floats, days: int = 7) -> Floats:
        """The value of a period, from the sum of the series' values in it."""
        return sums if self.adds_over_time or self.calendar.weekly else sums / days

    def weekly_values(self, daily: Floats, first_day: int) -> tuple[Integers, Floats]:
        """The last day of each whole week, and its value."""
        ends, sums = self.calendar.weekly_sums(daily, first_day)
        return ends, self.over_days(sums)

    @property
    def hub(self) -> Hub | None:
        """The one that takes forecasts of it."""
        wanted = {ADMISSIONS: Unit.COUNT, ED_VISITS: Unit.PROPORTION}.get(self.measure)
        return HUBS.get(self.pathogen.name) if self.unit is wanted and not self.group else None

    @property
    def hub_target(self) -> str:
        # The hub that took COVID-19 cases and deaths, until 2023, knew no other disease.
        implied = self.pathogen == COVID and self.measure in (CASES, DEATHS)
        unit = {Unit.COUNT: "", Unit.PROPORTION: "prop"}.get(self.unit, self.unit.value)
        word = _HUB_WORDS.get(self.measure, self.measure.target.replace("_", " "))
        return " ".join(filter(None, ["wk inc", "" if implied else self.pathogen.name, unit, word]))


def measure_named(name: str, unit: Unit = Unit.COUNT) -> Measure:
    """From a flag or a saved run. A name that is not known stands for itself."""
    kind = Kind.EVENTS if unit in (Unit.COUNT, Unit.RATE) else Kind.LEVEL
    known = MEASURES.get(fold(name).replace(" ", "-"))
    return known or Measure(name, name.replace("_", " "), kind)
