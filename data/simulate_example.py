"""Simulate daily cases for the notebooks and pipelines/demo.toml: forecast/examples/simulated.csv.

    python data/simulate_example.py

None of these places exists. Their epidemics are the model's own, and their feeds have the
faults of real ones.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from forecast.core.arrays import Floats
from forecast.core.calendar import as_datetimes, day_number, weekday_of
from forecast.core.files import atomic_file
from forecast.model.disease import Disease
from forecast.model.integrator import Epidemics, daily_onsets, first_case

EXAMPLE = Path(__file__).parents[1] / "forecast" / "examples" / "simulated.csv"
DAYS = 125
FIRST_DAY = day_number("2020-09-05") + 1 - DAYS
WEEKDAYS = weekday_of(FIRST_DAY + np.arange(DAYS))


def outbreak(population: int, start: float, setpoints: dict[float, float]) -> Floats:
    """Mean daily reports. Times are in days from the first date."""
    disease, changes = Disease(), FIRST_DAY + np.array([list(setpoints)])
    epidemic = Epidemics(
        population,
        disease,
        start=np.array([FIRST_DAY + start]),
        initial=first_case(population, disease),
        beta=np.array([0.52]),
        changes=changes,
        setpoints=np.array([list(setpoints.values())]),
        rates=np.full(changes.shape, 0.25),
    )
    return 0.4 * daily_onsets(epidemic, FIRST_DAY, DAYS)[0]


def noisy(means: Floats, rng: Generator, r: float = 25) -> Floats:
    return rng.negative_binomial(r, r / (r + means)).astype(float)


def simulate(rng: Generator) -> pd.DataFrame:
    # A whole outbreak, with distancing that is later relaxed.
    city = noisy(outbreak(2_500_000, 5, {33: 0.66, 87: 0.5}), rng)

    # A feed that begins late, rests at weekends and once clears a backlog.
    harbor = noisy(outbreak(900_000, -50, {-26: 0.6, 20: 0.52, 85: 0.62}), rng)
    harbor[-19] += 20 * harbor[-20]
    totals = np.maximum.accumulate(np.where(WEEKDAYS < 5, harbor.cumsum(), 0))
    harbor = np.diff(totals, prepend=0)

    # A calm region with a weekday pattern, and a surge on its last two days.
    pattern = np.array([0.8, 1.1, 1.15, 1.15, 1.1, 0.95, 0.75])[WEEKDAYS]
    valley = noisy(pattern * outbreak(1_400_000, -50, {-25: 0.58}), rng, r=60)
    valley[-2:] = np.round(valley[-2:] * [2.1, 2.5])

    # A small county, whose zeros are real.
    county = noisy(np.linspace(4, 1.5, DAYS), rng, r=8)

    regions = {
        "Simulated City": (2_500_000, city),
        "Simulated Harbor": (900_000, harbor),
        "Simulated Valley": (1_400_000, valley),
        "Simulated County": (30_000, county),
    }
    dates = pd.Index(as_datetimes(FIRST_DAY + np.arange(DAYS)), name="date")
    return pd.concat(
        pd.DataFrame({"region": name, "population": people, "new_cases": cases.astype(int)}, dates)
        for name, (people, cases) in regions.items()
    ).assign(simulated="yes")


if __name__ == "__main__":
    with atomic_file(EXAMPLE) as draft:
        simulate(np.random.default_rng(2020)).to_csv(draft, lineterminator="\n")
