"""What a series counts. Every label, default and hub target follows from its signal."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import Calendar
from forecast.core.text import fold, spaced
from forecast.hubs.hub import HUBS, Hub


class Pathogen(NamedTuple):
    name: str  # in flags, files and the hubs' targets
    title: str
    spellings: str = ""  # a pattern that finds it in a column's name


class Measure(NamedTuple):
    name: str  # in flags and summary.json
    target: str  # in forecast.csv
    title: str
    hub_word: str
    spellings: str
    is_share: bool = False  # a proportion, and no count

    def shown(self, value: float, sign: str = "") -> str:
        """Shares are proportions in files, and percentages for people."""
        return f"{value:{sign}.2%}" if self.is_share else f"{value:{sign},.0f}"


COVID = Pathogen("covid", "COVID-19", r"covid|c ?19(?!\d)|sars ?co ?v ?2|corona")
FLU = Pathogen(
    "flu", "influenza", r"(\b|conf)flu(\b|new)|\binfluenza(?! ?like|e\b)|\bgrippe\b|^inf all$"
)
RSV = Pathogen("rsv", "RSV", r"rsv|syncytial")
ILI = Pathogen("ili", "influenza-like illness", r"\bili(total)?\b|influenza like")
SARI = Pathogen("sari", "severe acute respiratory infection", r"\bsari\b")
PATHOGENS = (COVID, FLU, RSV, ILI, SARI)

CASES = Measure("cases", "cases", "cases", "case", r"\bcases?\b|detections|faelle|fallzahl")
ADMISSIONS = Measure(
    "admissions", "admissions", "hospital admissions", "hosp",
    r"admission|admitted|new ?adm|hospitali[sz](ation|ierung)|\bhosp\b",
)  # fmt: skip
DEATHS = Measure(
    "deaths", "deaths", "deaths", "death", r"death|todes|\b(dead|died|tot$|deceduti|deces)\b"
)
ED_SHARE = Measure(
    "ed-visits",
    "ed_visits",
    "share of ED visits",
    "prop ed visits",
    r"emergency|visits|\bed ?attend",
    True,
)
ED_COUNTS = Measure("ed-visits", "ed_visit_counts", "ED visits", "ed visits", ED_SHARE.spellings)
# "Deaths among admitted cases" are deaths: the first that a name holds is the one.
MEASURES = (DEATHS, ADMISSIONS, ED_SHARE, ED_COUNTS, CASES)


@dataclass(frozen=True)
class Signal:
    """A pathogen, a measure and a calendar."""

    pathogen: Pathogen = COVID
    measure: Measure = CASES
    calendar: Calendar = Calendar()  # noqa: RUF009

    @property
    def title(self) -> str:
        return f"{self.pathogen.title} {self.measure.title}"

    def differences(self, other: "Signal") -> list[str]:
        """The parts in which it counts something else."""
        return [
            name for name in ("pathogen", "measure") if getattr(self, name) != getattr(other, name)
        ]

    @property
    def is_covid_cases(self) -> bool:
        """Whether it is what the published model, with its rates of care and death, describes."""
        return (self.pathogen, self.measure) == (COVID, CASES)

    def weekly_values(self, daily: Floats, first_day: int) -> tuple[Integers, Floats]:
        """The last day of each whole week, and its sum; for daily shares, its mean."""
        ends, sums = self.calendar.weekly_sums(daily, first_day)
        return ends, sums / 7 if self.measure.is_share and not self.calendar.weekly else sums

    @property
    def hub(self) -> Hub | None:
        """The one that takes forecasts of it."""
        return HUBS.get(self.pathogen.name) if self.measure in (ADMISSIONS, ED_SHARE) else None

    @property
    def hub_target(self) -> str:
        # The hub that took COVID-19 cases and deaths, until 2023, knew no other disease.
        implied = self.pathogen == COVID and self.measure in (CASES, DEATHS)
        return f"wk inc {'' if implied else self.pathogen.name + ' '}{self.measure.hub_word}"


def pathogen_named(name: str) -> Pathogen:
    """From a flag or a saved run. A name that is not known stands for itself."""
    known = (p for p in PATHOGENS if fold(name) in (p.name, fold(p.title)) or name == p.name)
    aliases = (p for p in PATHOGENS if re.fullmatch(p.spellings, fold(name)))
    return next(known, None) or next(aliases, Pathogen(name, name))


def measure_named(name: str) -> Measure:
    """From a flag, or from a target of forecast.csv."""
    return {key: m for m in reversed(MEASURES) for key in (m.name, m.target)}[name]


def pathogens_in(text: str) -> list[Pathogen]:
    return [p for p in PATHOGENS if re.search(p.spellings, spaced(text))]


def measure_in(text: str) -> Measure | None:
    return next((m for m in MEASURES if re.search(m.spellings, spaced(text))), None)
