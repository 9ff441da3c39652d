"""The values that learning starts from. data/derive_growth.py makes prior.json."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forecast.forecasters.recent.learning.predictors import BY_THE_CALENDAR, NAMES, SPREAD_NAMES
from forecast.forecasters.recent.learning.regression import Evidence
from forecast.forecasters.recent.learning.smoothing import Window
from forecast.surveillance.diseases import COVID, FLU, ILI, RSV
from forecast.surveillance.signal import ADMISSIONS, CASES, ED_VISITS, Signal, Unit

FILE = Path(__file__).with_suffix(".json")
INFLUENZA, OUTCOME = "influenza", "outcome"


class PriorCoefficients(NamedTuple):
    among_peers: Window
    alone: Window
    evidence: Evidence | None
    has_levelling: bool = True  # influenza is forecast better without the pull towards the peers


def family_of(signal: Signal, has_seasons: bool = False) -> str:
    """COVID-19 cases have the waves of the pandemic, unless their own past shows seasons."""
    if signal.pathogen in (FLU, ILI):
        return INFLUENZA
    if signal.unit in (Unit.PROPORTION, Unit.INDEX):
        return "shares"
    pandemic = (signal.pathogen, signal.measure) == (COVID, CASES) and not has_seasons
    return "pandemic" if pandemic else "counts"


def has_known_calendar(signal: Signal) -> bool:
    """Whether the prior effects of seasons and holidays were learnt from its kind of series."""
    return (signal.pathogen, signal.measure) == (COVID, CASES) or (
        signal.pathogen in (COVID, FLU, RSV) and signal.measure in (ADMISSIONS, ED_VISITS)
    )


def without_calendar(values: PriorCoefficients) -> PriorCoefficients:
    """The calendar's coefficients then start from 0, and only the data's own years move them."""
    assert values.evidence
    other = np.append(~BY_THE_CALENDAR, True)
    kept = np.outer(other, other) | np.outer(~other, ~other)
    return values._replace(
        evidence=values.evidence._replace(moments=values.evidence.moments * kept)
    )


def prior_coefficients(family: str) -> PriorCoefficients:
    return _read(FILE, family)


@cache
def _read(file: Path, family: str) -> PriorCoefficients:
    """Every number is stored under its name, and a matrix as the rows of its lower half."""
    values = json.loads(file.read_text(encoding="utf-8"))[family]

    def matrix(rows: dict[str, dict[str, object]], names: list[str]) -> np.ndarray:
        return np.array(
            [[rows[a][b] if b in rows[a] else rows[b][a] for b in names] for a in names]
        )

    evidence = Evidence(
        np.moveaxis(matrix(values["moments"], [*NAMES, OUTCOME]), -1, 0),
        np.array([values["spread"][name] for name in SPREAD_NAMES]),
        matrix(values["spread_information"], SPREAD_NAMES),
    )
    return PriorCoefficients(
        Window(**values["among_peers"]), Window(**values["alone"]), evidence, family != INFLUENZA
    )
