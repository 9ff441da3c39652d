"""Do the history model's intervals cover the truth as often as they say, on simulated outbreaks?"""

from functools import partial

import pandas as pd
from scipy.stats import kstest

from forecast.execution.executor import Executor
from tests.simulation import truth_ranks

OUTBREAKS = 100

if __name__ == "__main__":
    for periods, days in ((1, 70), (2, 100)):
        study = partial(truth_ranks, days=days, periods=periods, sampling={"walkers": 256})
        with Executor() as executor:
            ranks = pd.DataFrame(executor.map(study, range(OUTBREAKS), "Fitting"))
        print(f"\n{periods} period(s): {ranks.pop('converged').sum()} of {OUTBREAKS} converged")
        distance = (ranks - 0.5).abs()
        table = pd.DataFrame({"90%": (distance <= 0.45).mean(), "50%": (distance <= 0.25).mean()})
        table["p (uniform ranks)"] = ranks.apply(lambda column: kstest(column, "uniform").pvalue)
        print(table.round(2).T.to_string())
        print(f"All parameters: 90% cover {table['90%'].mean():.1%}, 50% {table['50%'].mean():.1%}")
