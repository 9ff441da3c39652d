"""What goes into a fit, and what comes out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel

from forecast.core.arrays import Floats
from forecast.core.calendar import ORIGIN, date_at
from forecast.forecasters.settings import Settings
from forecast.observation.adjustments import list_adjustments
from forecast.observation.observations import Observations
from forecast.observation.reports import Reports
from forecast.sampling.driver import Sample

if TYPE_CHECKING:
    from forecast.forecasters.protocol import Forecaster

_AXES = ("chain", "draw")


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """All that a result depends on, apart from the code."""

    reports: Reports
    settings: Settings  # as they were given
    settings_used: Settings  # with every default filled in
    forecaster: "Forecaster"
    model_reason: str


class Findings(BaseModel, frozen=True):
    """What a fit records beside its posterior. A model adds fields of its own in a subclass."""

    steps: int
    first_date: date
    weekday_factors: list[float]
    drop_backlogs: bool
    acceptance: tuple[float, ...] = ()  # of each ensemble; old runs lack it
    start: Literal["cold", "warm"] = "cold"
    start_reason: str = "this model is always fitted afresh"


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Problem):
    """A posterior, with the reports and settings that it came from. `fit` gives it.

    Attributes:
        parameters: A row for each parameter: `map`, `median`, `q2.5`, `q97.5`, `rhat` and `ess`.
        posterior: The draws as an xarray dataset, with a chain for each independent ensemble.
        model: The model's name.
        model_reason: Why that model was used.
        periods: How many distancing periods were fitted.
        converged: Whether `rhat_max` and `ess_min` meet the settings, and the walkers moved.
        rhat_max: The largest R-hat, which compares the ensembles and should be close to 1.
        ess_min: The smallest effective sample size.
        acceptance: The share of the sampler's proposals that were accepted; None in old runs.
        max_log_likelihood: The highest log-likelihood that was found.
        warnings: What to beware of in the fit.
        reports: The `Reports` that were fitted.
        settings: The settings as they were given.
        settings_used: The same with every default filled in. They repeat the fit.
        details: The model's own records, as in summary.json.

    Example:
        >>> fit.model, "r" in fit.parameters.index
        ('recent', True)
    """

    periods: int
    converged: bool
    max_log_likelihood: float
    parameters: pd.DataFrame
    posterior: xr.Dataset
    findings: Findings
    warnings: tuple[str, ...] = ()
    fingerprint: str = ""  # of the problem, in a nightly run

    @property
    def model(self) -> str:
        return self.forecaster.name

    @property
    def rhat_max(self) -> float:
        return float(self.parameters["rhat"].max())

    @property
    def ess_min(self) -> float:
        return float(self.parameters["ess"].min())

    @property
    def acceptance(self) -> float | None:
        return round(float(np.mean(each)), 4) if (each := self.findings.acceptance) else None

    @property
    def adjustments(self) -> list[dict[str, Any]]:
        return list_adjustments(self.reports, self.findings.first_date, self.findings.drop_backlogs)

    @property
    def details(self) -> dict[str, Any]:
        """The findings as plain values, as summary.json has them."""
        nightly = {"fingerprint": self.fingerprint} if self.fingerprint else {}
        others = {"model_reason": self.model_reason, "adjustments": self.adjustments} | nightly
        return self.findings.model_dump(mode="json") | others

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        what = f"{self.model}, {self.periods} period(s), {state}"
        return f"<Fit of {self.reports.region.name} to {self.reports.last_date}: {what}>"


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
        findings=problem.forecaster.findings(
            steps=sample.steps,
            first_date=date_at(seen.first_day),
            weekday_factors=seen.weekday_factors.round(3).tolist(),
            drop_backlogs=used.reporting.drop_backlogs is True,
            acceptance=sample.acceptance.mean(axis=1).round(4).tolist(),
            **findings,
        ),
        warnings=(*_convergence_warnings(parameters, sample, used), *warnings),
    )


def pooled_draws(fit: Fit) -> Floats:
    """The draws of all chains, with a column for each parameter."""
    return np.column_stack([fit.posterior[name].values.ravel() for name in fit.parameters.index])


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
