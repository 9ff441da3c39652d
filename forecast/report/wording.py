"""How results are put into words, on pages, in figures and on screen."""

import re

import pandas as pd

from forecast.clock import date_at
from forecast.inference.result import Fit
from forecast.prediction.result import Forecast

_MEANINGS = {
    "t0": "first infectious case",
    "sigma": "distancing begins",
    "tau": "distancing changes",
    "p": "share who come to distance",
    "lambda": "speed of that change, per day",
    "beta": "transmission rate, per day",
    "f_D": "share of symptomatic cases reported",
    "r": "dispersion; smaller is noisier",
}
_TIMES = ("t0", "sigma", "tau")

CAVEATS = {
    "history": (
        "The bands assume that the last distancing period goes on unchanged. They show what the"
        " reports leave uncertain, not what people may do next, and are too narrow as a forecast."
    ),
}


def family(parameter: str) -> str:
    return parameter if parameter in _MEANINGS else re.sub(r"\d+$", "", parameter)


def meaning(parameter: str) -> str:
    return _MEANINGS.get(family(parameter), "")


def value(parameter: str, number: float) -> str:
    return date_at(number).isoformat() if family(parameter) in _TIMES else f"{number:.3g}"


def counted(fit: Fit) -> str:
    """What the series counts, such as "reported cases"."""
    what = {"cases": "cases", "admissions": "hospital admissions"}[fit.reports.target]
    return f"{'simulated' if fit.reports.simulated else 'reported'} {what}"


def description(fit: Fit) -> str:
    periods = f"{fit.periods} distancing period{'s' * (fit.periods != 1)}"
    return f"Data to {fit.reports.last_date} · {fit.model} model, {periods}"


def convergence(fit: Fit) -> str:
    state = "Converged" if fit.converged else "NOT CONVERGED"
    return f"{state}: R-hat {fit.rhat_max:.3f}, effective sample size {fit.ess_min:,.0f}"


def stamps(fit: Fit) -> list[str]:
    return ["SIMULATED DATA"] * fit.reports.simulated + ["NOT CONVERGED"] * (not fit.converged)


def interval(band: "pd.Series[float]", digits: int = 0) -> str:
    """A median with its 95% interval."""
    low, median, high = (f"{band[level]:,.{digits}f}" for level in (0.025, 0.5, 0.975))
    return f"{median} ({low} to {high})"


def outlook(forecast: Forecast) -> pd.DataFrame:
    """The bands one week ahead, two weeks ahead and so on, and on the last day."""
    bands = forecast.bands()
    ahead = (pd.DatetimeIndex(bands.index) - pd.Timestamp(forecast.fit.reports.last_date)).days
    return bands[(ahead > 0) & ((ahead % 7 == 0) | (ahead == ahead.max()))]


def current_rt(forecast: Forecast) -> "pd.Series[float]":
    return forecast.bands("Rt").loc[: pd.Timestamp(forecast.fit.reports.last_date)].iloc[-1]


def basic_reproduction(fit: Fit) -> "pd.Series[float] | None":
    if "R0" not in fit.posterior:
        return None
    return pd.Series(fit.posterior["R0"].values.ravel()).quantile([0.025, 0.5, 0.975])
