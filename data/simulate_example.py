"""Simulate the demo's outbreak: forecast/examples/simulated.csv.

    python data/simulate_example.py

The place does not exist. Its epidemic is the model's own, with distancing that is later relaxed.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from forecast.clock import dates_from
from forecast.files import atomic_file
from forecast.model.disease import Disease
from forecast.model.integrator import Epidemics, daily_onsets, first_case

EXAMPLE = Path(__file__).parents[1] / "forecast" / "examples" / "simulated.csv"
FIRST_DAY, DAYS = 25, 125


def simulate() -> pd.DataFrame:
    population, disease = 2_500_000, Disease()
    epidemic = Epidemics(
        population,
        disease,
        start=np.array([30.0]),
        initial=first_case(population, disease),
        beta=np.array([0.52]),
        changes=np.array([[58.0, 112.0]]),
        setpoints=np.array([[0.66, 0.48]]),
        rates=np.array([[0.2, 0.3]]),
    )
    means = 0.4 * daily_onsets(epidemic, FIRST_DAY, DAYS)
    cases = np.random.default_rng(2020).negative_binomial(20, 20 / (20 + means[0]))
    columns = {"region": "Simulated City", "population": population, "new_cases": cases}
    return pd.DataFrame(
        columns | {"simulated": "yes"}, index=dates_from(FIRST_DAY, DAYS)
    ).rename_axis("date")


if __name__ == "__main__":
    with atomic_file(EXAMPLE) as draft:
        simulate().to_csv(draft, lineterminator="\n")
