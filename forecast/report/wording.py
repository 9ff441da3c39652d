"""How results are put into words, on pages, in figures and on screen."""

import math
import re
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from forecast.clock import date_at
from forecast.inference.result import Fit
from forecast.prediction.result import Forecast
from forecast.surveillance.reports import Reports

_MEANINGS = {
    "t0": "first infectious case",
    "sigma": "distancing begins",
    "tau": "distancing changes",
    "p": "share who come to distance",
    "lambda": "speed of that change, per day",
    "beta": "transmission rate, per day",
    "f_D": "share of symptomatic cases reported",
    "level": "weekly count at the window's start",
    "g": "growth in log counts over that week",
    "r": "dispersion; smaller is noisier",
}
_TIMES = ("t0", "sigma", "tau")

CAVEATS = {
    "history": (
        "The bands assume that the last distancing period goes on unchanged. They show what the"
        " reports leave uncertain, not what people may do next, and are too narrow as a forecast."
    ),
    "recent": (
        "The bands allow for behaviour that goes on changing as it has in past waves. They cannot"
        " foresee a new variant, a holiday or a change in how reports are made."
    ),
}


def family(parameter: str) -> str:
    return parameter if parameter in _MEANINGS else re.sub(r"\d+$", "", parameter)


def meaning(parameter: str) -> str:
    return _MEANINGS.get(family(parameter), "")


def value(parameter: str, number: float) -> str:
    return date_at(number).isoformat() if family(parameter) in _TIMES else _three_digits(number)


def _three_digits(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 999.5 else f"{number:.3g}"


def counted(fit: Fit) -> str:
    """What the series counts, such as "reported cases"."""
    what = {"cases": "cases", "admissions": "hospital admissions"}[fit.reports.target]
    return f"{'simulated' if fit.reports.simulated else 'reported'} {what}"


def description(fit: Fit) -> str:
    periods = f"{fit.periods} distancing period{'s' * (fit.periods != 1)}"
    periods = periods if fit.model == "history" else f"last {fit.periods} weeks"
    return f"Data to {fit.reports.last_date} · {fit.model} model, {periods}"


def adjustments(fit: Fit) -> str:
    counts = Counter(entry["flag"] for entry in fit.details["adjustments"])
    listed = ", ".join(f"{count} {flag}" for flag, count in counts.items())
    return f"Irregular dates: {listed}." if counts else ""


def treatment(fit: Fit) -> Iterator[str]:
    """What the fit made of the feed as a whole."""
    factors, context = fit.details["weekday_factors"], fit.reports.context
    if any(factor != 1 for factor in factors):
        pairs = zip(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"), factors, strict=True)
        yield f"Weekday effects: {', '.join(f'{day} × {factor:.2f}' for day, factor in pairs)}."
    elif not fit.reports.weekly:
        yield "No weekday effects were applied."
    if fit.model == "recent":
        peers = (
            "follows the other regions in the data" if fit.details["uses_peers"] else "is its own"
        )
        yield f"The expected trend {peers}."
        if context.revision:
            change = math.expm1(context.revision[0])
            yield f"From earlier editions, the last week is expected to change by {change:+.0%}."


def shown_by_week(reports: Reports) -> bool:
    """Where many days have no report, daily bands say more about the feed than the epidemic."""
    return reports.weekly or bool(reports.table["count"].iloc[-28:].isna().mean() > 0.12)


def convergence(converged: bool, rhat: float | None, ess: float) -> str:
    state = "Converged" if converged else "NOT CONVERGED"
    return f"{state}: R-hat {rhat or math.inf:.3f}, effective sample size {ess:,.0f}"


def stamps(fit: Fit) -> list[str]:
    return ["SIMULATED DATA"] * fit.reports.simulated + ["NOT CONVERGED"] * (not fit.converged)


def interval(band: "pd.Series[float]", digits: int = 0) -> str:
    """A median with its 95% interval."""
    low, median, high = (f"{band[level]:,.{digits}f}" for level in (0.025, 0.5, 0.975))
    return f"{median} ({low} to {high})"


def outlook(forecast: Forecast) -> pd.DataFrame:
    """Bands of the coming weeks' totals; of single days, if the horizon holds no whole week."""
    reports = forecast.fit.reports
    weekly = reports.weekly or _has_whole_week(forecast)
    bands = forecast.bands(f"weekly_{reports.target}" if weekly and not reports.weekly else None)
    return bands[bands.index > pd.Timestamp(reports.last_date)]


def outlook_unit(forecast: Forecast) -> str:
    return "week to" if forecast.fit.reports.weekly or _has_whole_week(forecast) else "day of"


def _has_whole_week(forecast: Forecast) -> bool:
    return (forecast.table["date"].max().date() - forecast.fit.reports.last_date).days >= 7


def current_rt(forecast: Forecast) -> "pd.Series[float]":
    return forecast.bands("Rt").loc[: pd.Timestamp(forecast.fit.reports.last_date)].iloc[-1]


def basic_reproduction(fit: Fit) -> "pd.Series[float] | None":
    if "R0" not in fit.posterior:
        return None
    return pd.Series(fit.posterior["R0"].values.ravel()).quantile([0.025, 0.5, 0.975])
