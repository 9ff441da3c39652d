"""The values that learning starts from. data/derive_growth.py makes shipped.json."""

import json
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from forecast.forecasters.recent.learning.predictors import BY_THE_CALENDAR
from forecast.forecasters.recent.learning.regression import Evidence
from forecast.forecasters.recent.learning.smoothing import Window
from forecast.surveillance.diseases import COVID, FLU, RSV
from forecast.surveillance.signal import ADMISSIONS, CASES, ED_VISITS, Signal, Unit


class Shipped(NamedTuple):
    among_peers: Window
    alone: Window
    evidence: Evidence | None


def family_of(signal: Signal, has_seasons: bool = False) -> str:
    """COVID-19 cases have the waves of the pandemic, unless their own past shows seasons."""
    if signal.unit in (Unit.PROPORTION, Unit.INDEX):
        return "shares"
    return (
        "pandemic"
        if (signal.pathogen, signal.measure) == (COVID, CASES) and not has_seasons
        else "counts"
    )


def has_known_calendar(signal: Signal) -> bool:
    """Whether the shipped effects of seasons and holidays were learnt from its kind of series."""
    return (signal.pathogen, signal.measure) == (COVID, CASES) or (
        signal.pathogen in (COVID, FLU, RSV) and signal.measure in (ADMISSIONS, ED_VISITS)
    )


def without_calendar(values: Shipped) -> Shipped:
    """The calendar's coefficients then start from 0, and only the data's own years move them."""
    assert values.evidence
    other = np.append(~BY_THE_CALENDAR, True)
    kept = np.outer(other, other) | np.outer(~other, ~other)
    return values._replace(
        evidence=values.evidence._replace(moments=values.evidence.moments * kept)
    )


@cache
def shipped(family: str) -> Shipped:
    text = resources.files(__package__).joinpath("shipped.json").read_text(encoding="utf-8")
    values = json.loads(text)[family]
    evidence = Evidence(*(np.array(values[name]) for name in Evidence._fields))
    return Shipped(Window(*values["among_peers"]), Window(*values["alone"]), evidence)
