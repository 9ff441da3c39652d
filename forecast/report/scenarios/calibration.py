"""How well a calibration fits, and what it learnt; for both models."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from forecast.core.text import TextTable
from forecast.report.charts.colours import INK, MUTED, SERIES
from forecast.report.charts.fans import draw_fan
from forecast.report.charts.style import finished, new_figure, tidy
from forecast.report.html.pages import Image, Section
from forecast.report.scenarios import figures, wording
from forecast.scenarios.calibration import INTERVAL, TRANSMISSION, Calibrated
from forecast.scenarios.comparison import Comparison

_COLUMNS, _BINS = 5, 30
_INTERVALS = (
    "Intervals hold 90% of the draws. A value counts as identified if its interval keeps under half"
    " of the prior's width, and the last column gives that share. Each value is only what fits best"
    " in this model."
)


def calibration_sections(comparison: Comparison) -> list[Section]:
    if not (calibrated := comparison.calibrated):
        return []
    fit = (
        f"“{comparison.names[0]}” was fitted to the reports up to {calibrated.until}, so only the"
        " later ones test it. The weekly error is the sum of the weeks' misses over the sum of the"
        " reports."
    )
    picture = figures.over_fitted(comparison, calibrated.fitted)
    terms = parameters_table(calibrated, of_terms=True)
    return [
        Section("The fit", fit, [fit_table(comparison)], Image("fit.png", picture)),
        Section(
            "What the calibration found",
            " ".join([_INTERVALS, *calibrated.doubts]),
            [parameters_table(calibrated)],
            Image("parameters.png", _parameters(comparison, calibrated)),
            [("The factor on transmission", terms)] if terms.rows else [],
        ),
    ]


def fit_table(comparison: Comparison) -> TextTable:
    rows = [
        [
            wording.curve_title(measure).removesuffix(", new each day"),
            f"{found['first_date']} to {found['last_date']}",
            "Fitted" if period == "before" else "Not seen",
            f"{found['weekly_error']:.0%}",
            f"{found['share_in_band']:.0%}",
        ]
        for measure, periods in comparison.fit.items()
        for period, found in periods.items()
    ]
    return TextTable(["Series", "Dates", "Reports", "Weekly error", "In band"], rows, labels=3)


def parameters_table(calibrated: Calibrated | None, of_terms: bool = False) -> TextTable:
    def interval(found: dict[str, float] | None) -> str:
        return wording.estimate(found, ("median", "q5", "q95"), _figure) if found else "Any"

    def verdict(found: dict[str, Any]) -> str:
        kept = found["width_kept"]
        return "" if kept is None else f"{'Yes' if found['identified'] else 'No'} ({kept:.0%})"

    rows = [
        [name.removeprefix(TRANSMISSION), interval(each["prior"]), interval(each), verdict(each)]
        for name, each in (calibrated.parameters if calibrated else {}).items()
        if name.startswith(TRANSMISSION) == of_terms
    ]
    return TextTable(
        ["Date" if of_terms else "Parameter", "Prior", "Posterior", "Identified"], rows
    )


def _figure(value: float) -> str:
    return wording.count(value) if value >= 100 else f"{value:.3g}"


def _parameters(comparison: Comparison, calibrated: Calibrated) -> Figure:
    draws, prior = calibrated.draws, calibrated.prior
    terms = [name for name in draws.columns if name.startswith(TRANSMISSION)]
    names = [name for name in draws.columns if name not in terms]
    columns = min(_COLUMNS, max(len(names), 1))
    rows = -(-len(names) // columns) + bool(terms)
    note = "Grey is what was assumed before the reports were seen; blue is what is believed after."
    figure = new_figure(11, 1.5 + 2 * rows, "Priors and posteriors", note, comparison.stamps)
    grid = figure.add_gridspec(rows, columns)
    for index, name in enumerate(names):
        axes = figure.add_subplot(grid[divmod(index, columns)])
        bins = np.histogram_bin_edges(np.r_[draws[name], prior.get(name, ())], _BINS).tolist()
        if name in prior:
            axes.hist(prior[name], bins, density=True, color=MUTED, alpha=0.35)
        axes.hist(draws[name], bins, density=True, color=SERIES[0], alpha=0.7)
        tidy(axes, most_dates=0)
        axes.set_title(name, loc="left", size=10, color=INK, parse_math=False)
        axes.set_yticks([])
    if terms:
        axes = figure.add_subplot(grid[-1, :])
        dates = pd.to_datetime([name.removeprefix(TRANSMISSION) for name in terms])
        for table, colour, label in ((prior, MUTED, "Prior"), (draws, SERIES[0], "Posterior")):
            band = table[terms].quantile(list(INTERVAL)).T.set_axis(dates)
            draw_fan(axes, band, colour, label, INTERVAL[1], [(INTERVAL[0], INTERVAL[2], 0.2)])
        figures.mark_until(axes, comparison)
        tidy(axes, "The factor on transmission, with its 90% band")
        axes.yaxis.set_major_formatter("{x:g}")
    return finished(figure)
