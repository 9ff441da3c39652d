"""What a fit gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Floats
from forecast.clock import ORIGIN
from forecast.inference.sampling.driver import Sample
from forecast.inference.settings import Settings
from forecast.surveillance.reports import Reports


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A posterior, with the reports and settings that it came from."""

    reports: Reports
    settings: Settings
    model: str
    periods: int
    converged: bool
    max_log_likelihood: float
    #: A row for each parameter: map, median, q2.5, q97.5, rhat, ess.
    parameters: pd.DataFrame
    #: The draws, one chain for each independent ensemble.
    posterior: xr.Dataset
    warnings: tuple[str, ...] = ()
    #: How the model and its periods were chosen, and the like; as in summary.json.
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def rhat_max(self) -> float:
        return float(self.parameters["rhat"].max())

    @property
    def ess_min(self) -> float:
        return float(self.parameters["ess"].min())

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        what = f"{self.model}, {self.periods} period(s), {state}"
        return f"<Fit of {self.reports.region.name} to {self.reports.last_date}: {what}>"


def pooled_draws(fit: Fit) -> Floats:
    """The draws of all chains, with a column for each parameter."""
    return np.column_stack([fit.posterior[name].values.ravel() for name in fit.parameters.index])


def parameter_table(names: list[str], best: Floats, sample: Sample) -> pd.DataFrame:
    low, median, high = np.quantile(sample.draws, [0.025, 0.5, 0.975], axis=(0, 1))
    columns = {"map": best, "median": median, "q2.5": low, "q97.5": high}
    index = pd.Index(names, name="parameter")
    return pd.DataFrame(columns | sample.diagnostics._asdict(), index=index)


def posterior_dataset(names: list[str], sample: Sample, **derived: Floats) -> xr.Dataset:
    variables = dict(zip(names, np.moveaxis(sample.draws, -1, 0), strict=True)) | derived
    chains, draws, _ = sample.draws.shape
    return xr.Dataset(
        {name: (("chain", "draw"), values) for name, values in variables.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(draws)},
        attrs={"inference_library": "emcee", "time_origin": ORIGIN.isoformat()},
    )


def convergence_warnings(parameters: pd.DataFrame, sample: Sample, settings: Settings) -> list[str]:
    if sample.converged:
        return []
    rhat, ess, wanted = parameters["rhat"], parameters["ess"], settings.sampling
    return [
        f"NOT CONVERGED after {sample.steps} steps: R-hat is {rhat.max():.3f} for {rhat.idxmax()}"
        f" (limit {wanted.rhat:g}) and ESS is {ess.min():.0f} (at least {wanted.ess:g} wanted)."
        " Do not rely on the bands. Raise sampling.max_steps, or fit fewer periods."
    ]
