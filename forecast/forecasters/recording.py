"""From a sample to a `Fit`, alike for every model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.core.arrays import Floats
from forecast.core.calendar import ORIGIN, date_at
from forecast.forecasters.protocol import forecaster_of
from forecast.forecasters.result import Fit, Problem
from forecast.forecasters.settings import Settings
from forecast.observation.observations import Observations
from forecast.sampling.driver import Sample

_AXES = ("chain", "draw")


def fit_from(
    problem: Problem,
    seen: Observations,
    sample: Sample,
    best: dict[str, float],
    max_log_likelihood: float,
    periods: int = 1,
    derived: dict[str, Floats] | None = None,
    warnings: Iterable[str] = (),
    **findings: Any,
) -> Fit:
    """`best` is the posterior's mode, by parameter, in the order of the sample's columns."""
    low, median, high = np.quantile(sample.draws, [0.025, 0.5, 0.975], axis=(0, 1))
    columns = {"map": list(best.values()), "median": median, "q2.5": low, "q97.5": high}
    index = pd.Index(list(best), name="parameter")
    parameters = pd.DataFrame(columns | sample.diagnostics._asdict(), index=index)
    variables = dict(zip(best, np.moveaxis(sample.draws, -1, 0), strict=True)) | (derived or {})
    posterior = xr.Dataset(
        # On its usual path xarray imports dask, if there is one, to see that these are not its.
        {name: xr.Variable(_AXES, values, fastpath=True) for name, values in variables.items()},
        coords={
            axis: pd.RangeIndex(size) for axis, size in zip(_AXES, sample.draws.shape, strict=False)
        },
        attrs={"inference_library": "emcee", "time_origin": ORIGIN.isoformat()},
    )
    used = problem.settings_used.with_defaults(sampling={"walkers": sample.walkers})
    return Fit(
        **vars(replace(problem, settings_used=used)),
        periods=periods,
        converged=sample.converged,
        max_log_likelihood=max_log_likelihood,
        parameters=parameters,
        posterior=posterior,
        findings=forecaster_of(problem).findings(
            steps=sample.steps,
            first_date=date_at(seen.first_day),
            weekday_factors=seen.weekday_factors.round(3).tolist(),
            drop_backlogs=used.reporting.drop_backlogs is True,
            acceptance=sample.acceptance.mean(axis=1).round(4).tolist(),
            **findings,
        ),
        warnings=(*_convergence_warnings(parameters, sample, used), *warnings),
    )


def _convergence_warnings(
    parameters: pd.DataFrame, sample: Sample, settings: Settings
) -> list[str]:
    rhat, ess, wanted = parameters["rhat"], parameters["ess"], settings.sampling
    if not sample.moved:
        return [
            f"NOT CONVERGED after {sample.steps} steps: the walkers hardly moved, and accepted"
            f" {sample.acceptance.mean():.1%} of their proposals. Do not rely on the bands."
        ]
    return (not sample.converged) * [
        f"NOT CONVERGED after {sample.steps} steps: R-hat is {rhat.max():.3f} for {rhat.idxmax()}"
        f" (limit {wanted.rhat:g}) and ESS is {ess.min():.0f} (at least {wanted.ess:g} wanted)."
        " Do not rely on the bands. Raise sampling.max_steps, or fit fewer periods."
    ]
