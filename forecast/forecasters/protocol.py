"""All that the rest of the package knows of a model."""

from collections.abc import Mapping, Sequence
from datetime import date
from pkgutil import resolve_name
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats, Integers
from forecast.core.text import TextTable
from forecast.execution.executor import Executor
from forecast.forecasters.registry import FORECASTERS
from forecast.forecasters.result import Findings, Fit, Problem
from forecast.forecasters.settings import Settings
from forecast.observation.noise import Noise
from forecast.observation.observations import Observations
from forecast.observation.reports import Reports


class Description(NamedTuple):
    """How a model describes a fit. Parameters are listed by family: "p" stands for p0, p1, ..."""

    span: str  # what was fitted, such as "last 11 weeks"
    caveat: str
    meanings: Mapping[str, str]
    times: Sequence[str] = ()  # families whose values are days on the model's clock
    log_scale: str = ""  # a family that spans orders of magnitude
    changes: Sequence[date] = ()  # on which behaviour changed
    remarks: Sequence[str] = ()
    diagnostics: TextTable | None = None
    dated: Mapping[str, str] = {}  # the meanings of single parameters
    R0: Sequence[float] | None = None  # its median and 95% limits, if the reports identify it
    unknown_R0: str = ""  # or else why they do not
    calendar: Sequence[float] = ()  # what it adds to the log of each coming week
    calendar_causes: str = ""  # such as "the year-end holidays"
    borrowed: str = ""  # a sentence on what was taken from a context


class Pointwise(NamedTuple):
    """The counts as the likelihood saw them. The last two have a row for each draw."""

    last_days: Integers
    counts: Floats
    log_likelihood: Floats
    replicates: Floats


class Projection(Protocol):
    """Turns posterior draws, a row each, into daily values, a column each."""

    seen: Observations
    first_day: int
    future_draws: int = 8192
    distinct_draws: int = 8192  # of the posterior among them; each goes on in several ways
    repeats: int = 1  # sets of reports from each of those
    calendar_effect: float = 0.0  # what seasons and holidays add to the log of the coming week

    def fitted(self, table: Floats, first_day: int) -> Floats:
        """Mean reports from that day to the end of `seen`, as they will stand in the end."""

    def future(self, table: Floats, days: int, rng: Generator) -> Floats:
        """Mean reports on the days after `seen`."""

    def implied(self, table: Floats, days: int, rng: Generator) -> dict[str, Floats]:
        """ "Rt", and any other targets, from `first_day` to `days` after `seen`."""

    def noise(self, table: Floats) -> Noise: ...

    def coming_reports(self, table: Floats) -> tuple[Floats, Noise]:
        """The weekday factors and the noise after the series."""
        return self.seen.weekday_factors, self.noise(table)

    def misfit(self, table: Floats) -> Floats:
        """If `future` makes up for one: log reports over means, in each of the last two weeks."""
        return np.zeros((len(table), 2))

    def pointwise(self, table: Floats, rng: Generator) -> Pointwise | None:
        return None

    def unchanged(self) -> "Projection | None":
        """If behaviour is let change: the same without that, for the anomaly rule."""
        return None


class Forecaster(Protocol):
    """A model. A subclass needs only `name` and the last three methods."""

    name: str
    findings: type[Findings] = Findings
    resumes: bool = False  # whether `fit` has any use for the last night's

    def suits(self, reports: Reports) -> tuple[bool, str]:
        """Whether `auto` should take this model, and why or why not."""
        return False, ""

    def complete(self, settings: Settings, reports: Reports) -> Settings:
        """The settings with this model's defaults for these reports filled in."""
        return settings

    def learn(self, reports: Reports, settings: Settings) -> Mapping[str, Any]:
        """The few numbers that the fit needs from `reports.vintage`, as `reports.context`.

        It runs where the data are; the fit may run on another machine. The reports of a saved run
        have no vintage, but still have their context.
        """
        return {}

    def fit(self, problem: Problem, executor: Executor, earlier: Fit | str) -> Fit:
        """`earlier` is the last night's fit, or the reason why there is none."""

    def project(self, fit: Fit) -> Projection: ...

    def describe(self, fit: Fit) -> Description:
        """It must not need the posterior's draws, which the nightly site does not load."""


def forecaster_named(name: str) -> Forecaster:
    return resolve_name(FORECASTERS[name])()


def forecaster_of(problem: Problem) -> Forecaster:
    return resolve_name(problem.forecaster)()
