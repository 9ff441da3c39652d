"""A backtest's figures and page."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forecast.evaluation.result import OURS, Backtest
from forecast.report.pages import render
from forecast.report.style import FORECAST, INK, MUTED, SERIES, new_figure, png, stamp, tidy
from forecast.surveillance.regions import all_regions

_MOST_SHOWN = 12


def backtest_files(result: Backtest) -> dict[str, bytes]:
    figures = {"forecasts.png": png(plot_forecasts(result))}
    if len(result.summary()):
        figures["skill.png"] = png(plot_skill(result))
    page = render("backtest.html", result=result, figures=figures, name_of=name_of, ours=OURS)
    return figures | {"report.html": page.encode()}


def name_of(location: str) -> str:
    region = all_regions().get("USA" if location == "US" else location)
    return region.name if region else location


def _titled(result: Backtest, height: float, title: str) -> Figure:
    dates = result.forecasts["reference_date"]
    span = f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
    figure = new_figure(
        11, height, title, f"Retrospective forecasts of weekly {result.target}, {span}"
    )
    if result.simulated:
        stamp(figure, "SIMULATED DATA")
    return figure


def plot_skill(result: Backtest) -> Figure:
    figure = _titled(result, 7, "Skill and coverage")
    layout = {
        "left": 0.06,
        "right": 0.98,
        "top": 0.84,
        "bottom": 0.17,
        "hspace": 0.45,
        "wspace": 0.25,
    }
    panels = figure.subplot_mosaic("abc;ddd", gridspec_kw=layout)
    measures = {
        "a": ("relative_wis", "Score over the baseline's (lower is better)", 1),
        "b": ("coverage_95", "Outcomes within the 95% band", 0.95),
        "c": ("coverage_50", "Outcomes within the 50% band", 0.5),
    }
    by_horizon, by_place = result.summary("horizon"), result.summary("location")
    ours = by_place[by_place["model"] == OURS].nlargest(60, "wis").sort_values("relative_wis")
    lines = {}
    for index, (model, rows) in enumerate(by_horizon.groupby("model", sort=False)):
        colour = FORECAST if model == OURS else SERIES[::2][index % 4]
        colour = MUTED if model == result.baseline else colour
        rows = rows.sort_values("horizon")
        for key, (column, *_) in measures.items():
            (lines[model],) = panels[key].plot(
                rows["horizon"], rows[column], "o-", color=colour, ms=4
            )
        skill = by_place[by_place["model"] == model].set_index("location")["relative_wis"]
        if model != result.baseline:
            panels["d"].plot(skill.reindex(ours["location"]).to_numpy(), "o", color=colour, ms=4)
    for key, (column, label, goal) in measures.items():
        tidy(panels[key], label, most_dates=0)
        panels[key].axhline(goal, color=INK, linewidth=0.7, linestyle="--")
        panels[key].set(
            xticks=[1, 2, 3, 4], xticklabels=["1 week", "2", "3", "4 weeks"], xlim=(0.8, 4.2)
        )
        if column.startswith("coverage"):
            panels[key].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    tidy(panels["d"], "Score over the baseline's, by region", most_dates=0)
    panels["d"].axhline(1, color=INK, linewidth=0.7, linestyle="--")
    names = [name_of(location)[:18] for location in ours["location"]]
    panels["d"].set_xticks(
        range(len(names)), names, rotation=60, ha="right", size=8, parse_math=False
    )
    labels = [str(model).replace("$", r"\$") for model in lines]
    figure.legend(lines.values(), labels, loc="upper right", ncols=3, frameon=False, fontsize=8)
    return figure


def plot_forecasts(result: Backtest) -> Figure:
    """Every fourth week's forecast over what came, for the regions with the most cases."""
    sizes = result.forecasts[result.forecasts["quantile"] == 0.5].groupby("location")["value"].sum()
    locations = list(sizes.nlargest(_MOST_SHOWN).index)
    columns = min(len(locations), 3)
    height = 1.2 + (2.2 if columns == 3 else 3.5) * -(-len(locations) // columns)
    figure = _titled(result, height, "Forecasts (median, 50% and 95% bands) and what came")
    layout = {"left": 0.08, "right": 0.98, "top": 1 - 1 / height, "bottom": 0.4 / height}
    grid = figure.add_gridspec(
        -(-len(locations) // columns), columns, hspace=0.4, wspace=0.3, **layout
    )
    for index, location in enumerate(locations):
        axes = figure.add_subplot(grid[index])
        rows = result.forecasts[result.forecasts["location"] == location]
        start, next_shown = rows["reference_date"].min(), rows["reference_date"].min()
        for saturday, group in rows.groupby("reference_date"):
            if saturday >= next_shown:
                bands = group.pivot(index="target_end_date", columns="quantile", values="value")
                for low, high in ((0.025, 0.975), (0.25, 0.75)):
                    axes.fill_between(
                        bands.index, bands[low], bands[high], color=FORECAST, alpha=0.22, lw=0
                    )
                axes.plot(bands.index, bands[0.5], color=FORECAST, linewidth=1.3)
                next_shown = bands.index[-1]
        truth = result.truth[result.truth["location"] == location].set_index("target_end_date")
        came = truth["observed"].loc[start - pd.Timedelta(weeks=6) : rows["target_end_date"].max()]
        axes.plot(came.index, came, color=INK, linewidth=1, marker="o", markersize=1.5)
        tidy(axes, name_of(location)[:40], most_dates=5)
        axes.set_ylim(0, min(axes.get_ylim()[1], 2 * max(1, came.max(), rows["value"].median())))
    return figure
