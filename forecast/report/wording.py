"""How results are put into words, on pages, in figures and on screen."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from forecast.core.calendar import WEEKDAYS, date_at
from forecast.core.text import TextTable, capitalised
from forecast.forecasters.protocol import Description
from forecast.forecasters.result import Fit
from forecast.observation.reports import Reports
from forecast.prediction.result import NOWCAST, Forecast, basic_reproduction, current_rt, rt_date

_GAPPY = 0.12  # of the last four weeks' days: a feed that skips one day a week passes it


def estimate(values: Iterable[float], form: Callable[[float], str]) -> str:
    """A value, and its lower and upper limits if they differ."""
    value, lower, upper = map(form, values)
    return value if lower == upper else f"{value} ({lower} to {upper})"


def interval(band: "pd.Series[float]", digits: int = 0) -> str:
    """A median with its 95% interval."""
    return estimate(band[[0.5, 0.025, 0.975]], f"{{:,.{digits}f}}".format)


def described(fit: Fit) -> Description:
    return fit.forecaster.describe(fit)


def family(parameter: str, description: Description) -> str:
    return parameter if parameter in description.meanings else re.sub(r"\d+$", "", parameter)


def parameters(fit: Fit) -> TextTable:
    description, rows = described(fit), []
    for name, row in fit.parameters[["map", "median", "q2.5", "q97.5"]].iterrows():
        kind = family(str(name), description)
        best, median, low, high = map(date_at if kind in description.times else _three_digits, row)
        meaning = description.meanings.get(kind, "")
        rows.append([str(name), meaning, str(best), str(median), f"{low} to {high}"])
    return TextTable(["Name", "Meaning", "Best fit", "Median", "95% interval"], rows, labels=2)


def _three_digits(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 999.5 else f"{number:.3g}"


def counted(reports: Reports) -> str:
    """What the series counts, such as "Reported COVID-19 cases"."""
    return f"{'Simulated' if reports.simulated else 'Reported'} {reports.signal.title}"


def description(fit: Fit) -> str:
    data = f"{capitalised(fit.reports.signal.title)} to {fit.reports.last_date}"
    return f"{data} · {fit.model} model, {described(fit).span}"


def adjustments(fit: Fit) -> str:
    counts = Counter(entry["flag"] for entry in fit.adjustments)
    listed = ", ".join(f"{count} {flag}" for flag, count in counts.items())
    return f"Irregular dates: {listed}." if counts else ""


def treatment(fit: Fit) -> Iterator[str]:
    """What the fit made of the feed as a whole."""
    if any(factor != 1 for factor in fit.findings.weekday_factors):
        pairs = zip(WEEKDAYS, fit.findings.weekday_factors, strict=True)
        yield f"Weekday effects: {', '.join(f'{day[:3]} × {value:.2f}' for day, value in pairs)}."
    elif not fit.reports.weekly:
        yield "No weekday effects were applied."
    yield from described(fit).remarks


def shown_by_week(reports: Reports) -> bool:
    """Where many days have no report, daily bands say more about the feed than the epidemic."""
    return reports.weekly or bool(reports.table["count"].iloc[-28:].isna().mean() > _GAPPY)


def convergence(fit: Fit) -> str:
    state = "Converged" if fit.converged else "NOT CONVERGED"
    return f"{state}: R-hat {fit.rhat_max:.3f}, effective sample size {fit.ess_min:,.0f}"


def diagnostics(fit: Fit) -> str:
    start = f" The start was {fit.findings.start}: {fit.findings.start_reason}."
    return (
        f"{convergence(fit)}, between {fit.settings.sampling.ensembles} independent ensembles."
        f" The {fit.model} model was used because {fit.model_reason}."
    ) + start * bool(fit.fingerprint)


def stamps(fit: Fit) -> list[str]:
    return ["SIMULATED DATA"] * fit.reports.simulated + ["NOT CONVERGED"] * (not fit.converged)


def outlook(forecast: Forecast) -> TextTable:
    """The coming weeks' totals; single days, if the horizon holds no whole week."""
    reports = forecast.fit.reports
    weekly = (forecast.table["date"].max().date() - reports.last_date).days >= 7
    bands = forecast.bands("weekly_" * weekly + reports.target)
    coming = bands[bands.index > pd.Timestamp(reports.last_date)].map(reports.signal.measure.shown)
    rows = [
        [f"{day:%a %Y-%m-%d}", q[0.5], f"{q[0.25]} to {q[0.75]}", f"{q[0.025]} to {q[0.975]}"]
        for day, q in coming.iterrows()
    ]
    return TextTable(["Week to" if weekly else "Day of", "Median", "50% band", "95% band"], rows)


def reproduction_numbers(forecast: Forecast) -> Iterator[tuple[str, str]]:
    if (R0 := basic_reproduction(forecast.fit)) is not None:
        yield "R0, without quarantine or isolation", interval(R0, 1)
    elif why := described(forecast.fit).unknown_R0:
        yield "R0", f"The reports do not identify it: {why}."
    yield f"Rt on {rt_date(forecast.fit)}", interval(current_rt(forecast), 2)


def late_reports(forecast: Forecast) -> str:
    """What the latest count is expected to become."""
    reports = forecast.fit.reports
    if NOWCAST not in forecast.targets:
        return ""
    shown, counts = reports.signal.measure.shown, reports.counts
    final = estimate(forecast.bands(NOWCAST).iloc[-1][[0.5, 0.025, 0.975]], shown)
    so_far = (
        "has no count yet" if pd.isna(counts.iloc[-1]) else f"has {shown(counts.iloc[-1])} so far"
    )
    when = f"The week to {reports.last_date}" if reports.weekly else str(reports.last_date)
    return f"{when} {so_far}. With late reports, it is expected to reach {final}."
