"""A backtest's charts and figures."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forecast.core.calendar import day_numbers
from forecast.evaluation.result import OURS, Backtest, of_everyone
from forecast.prediction.bands import Bands
from forecast.report.charts.chart import Chart, Layer, kind_of
from forecast.report.charts.colours import FORECAST, INK, MUTED, SERIES
from forecast.report.charts.fans import draw_fan
from forecast.report.charts.style import finished, new_figure, tidy
from forecast.report.text.wording import stamps_of
from forecast.surveillance.geography.regions import all_regions

_MOST_SHOWN = 12


def _outcomes(result: Backtest) -> Iterator[tuple[str, list[pd.DataFrame], "pd.Series[float]"]]:
    """For the largest regions: a name, every fourth week's forecast, and what came."""
    forecasts = of_everyone(result.forecasts)
    sizes = forecasts[forecasts["quantile"] == 0.5].groupby("location")["value"].sum()
    for location in sizes.nlargest(_MOST_SHOWN).index:
        rows, fans = forecasts[forecasts["location"] == location], []
        start = next_shown = rows["reference_date"].min()
        for saturday, group in rows.groupby("reference_date"):
            if saturday >= next_shown:
                fans.append(
                    group.pivot(index="target_end_date", columns="quantile", values="value")
                )
                next_shown = fans[-1].index[-1]
        truth = result.truth[result.truth["location"] == location].set_index("target_end_date")
        came = truth["observed"].loc[start - pd.Timedelta(weeks=6) : rows["target_end_date"].max()]
        yield name_of(location), fans, came


def outcome_charts(result: Backtest) -> Iterator[Chart]:
    for name, fans, came in _outcomes(result):
        bands = (Bands(day_numbers(fan.index.to_numpy()), fan.to_numpy()) for fan in fans)
        layers = [Layer.of("forecast", "Forecast", each) for each in bands]
        layers.append(
            Layer("reported", "Reported", day_numbers(came.index.to_numpy()), came.to_numpy())
        )
        yield Chart(name, layers, kind_of(result.signal))


def name_of(location: str) -> str:
    region = all_regions().get("USA" if location == "US" else location)
    return region.name if region else location


def _titled(result: Backtest, height: float, title: str) -> Figure:
    dates = result.forecasts["reference_date"]
    span = f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
    subtitle = f"Retrospective forecasts of weekly {result.signal.title}, {span}"
    return new_figure(11, height, title, subtitle, stamps_of(result.simulated, True))


def plot_skill(result: Backtest) -> Figure:
    figure = _titled(result, 7, "Skill and coverage")
    panels = figure.subplot_mosaic("abc;ddd")
    measures = {
        "a": ("relative_wis", f"Score over that of {result.weekly_baseline}", 1),
        "b": ("coverage_95", "Outcomes within the 95% band", 0.95),
        "c": ("coverage_50", "Outcomes within the 50% band", 0.5),
    }
    by_horizon, by_place = result.summary("horizon"), result.summary("location")
    ours = by_place[by_place["model"] == OURS].nlargest(60, "wis").sort_values("relative_wis")
    for index, (model, rows) in enumerate(by_horizon.groupby("model", sort=False)):
        colour = FORECAST if model == OURS else SERIES[::2][index % 4]
        colour = MUTED if model == result.weekly_baseline else colour
        rows = rows.sort_values("horizon")
        for key, (column, *_) in measures.items():
            panels[key].plot(rows["horizon"], rows[column], "o-", color=colour, ms=4, label=model)
        skill = by_place[by_place["model"] == model].set_index("location")["relative_wis"]
        if model != result.weekly_baseline:
            panels["d"].plot(skill.reindex(ours["location"]).to_numpy(), "o", color=colour, ms=4)
    for key, (column, label, goal) in measures.items():
        tidy(panels[key], label, most_dates=0)
        panels[key].axhline(goal, color=INK, linewidth=0.7, linestyle="--")
        panels[key].set(
            xticks=[1, 2, 3, 4], xticklabels=["1 week", "2", "3", "4 weeks"], xlim=(0.8, 4.2)
        )
        if column.startswith("coverage"):
            panels[key].yaxis.set_major_formatter(PercentFormatter(1))
    tidy(
        panels["d"],
        f"Score over that of {result.weekly_baseline}, by region; lower is better",
        most_dates=0,
    )
    panels["d"].axhline(1, color=INK, linewidth=0.7, linestyle="--")
    names = [name_of(location)[:18] for location in ours["location"]]
    panels["d"].set_xticks(
        range(len(names)), names, rotation=60, ha="right", size=8, parse_math=False
    )
    return finished(figure, from_zero=False)


def plot_forecasts(result: Backtest) -> Figure:
    locations = list(_outcomes(result))
    columns = min(len(locations), 3)
    height = 1.2 + (2.2 if columns == 3 else 3.5) * -(-len(locations) // columns)
    figure = _titled(result, height, "Forecasts (median, 50% and 95% bands) and what came")
    grid = figure.add_gridspec(-(-len(locations) // columns), columns)
    for index, (name, fans, came) in enumerate(locations):
        axes = figure.add_subplot(grid[index])
        for bands in fans:
            draw_fan(axes, bands, FORECAST)
        axes.plot(came.index, came, color=INK, linewidth=1, marker="o", markersize=1.5)
        tidy(axes, name[:40], most_dates=5, share=kind_of(result.signal) == "share")
        axes.set_ylim(0, min(axes.get_ylim()[1], 2 * max(1e-4, came.max(), fans[0][0.5].max())))
    return finished(figure)
