"""A backtest's figures and page."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forecast.core.calendar import day_numbers
from forecast.core.text import TextTable
from forecast.evaluation.result import OURS, Backtest, of_everyone
from forecast.prediction.bands import Bands
from forecast.report.charts import Chart, Layer, kind_of
from forecast.report.colours import FORECAST, INK, MUTED, SERIES
from forecast.report.fans import draw_fan
from forecast.report.pages import Page, Picture, Section
from forecast.report.style import finished, new_figure, tidy
from forecast.surveillance.geography.regions import all_regions

_MOST_SHOWN = 12
_LEAD = (
    "These forecasts are retrospective. Each saw only the dates up to its own, and only the version"
    " of that time if the data keep versions."
)


def backtest_page(result: Backtest) -> Page:
    scores = Section("Scores", "None of the weeks that were forecast is in the data yet.")
    if len(result.summary()):
        text = (
            "The score is the weighted interval score; lower is better. “Relative” divides it by"
            f" that of {result.weekly_baseline}, on the rows that both have. “On logs” is that"
            " ratio"
            " for logarithms, where small regions and quiet weeks count as much as large ones."
        )
        keys = [key for key in ("horizon", "location", "group") if key in result.scores]
        folded = [(f"By {by}", score_table(result, by)) for by in keys]
        skill = Picture("skill.png", plot_skill(result))
        scores = Section("Scores", text, [score_table(result)], skill, folded)
    text = "Forecasts that do not overlap, for the regions with the highest numbers."
    came = Section("Forecasts and outcomes", text, charts=list(_charts(result)))
    title = f"Backtest of weekly {result.signal.title}"
    return Page(title, _LEAD, _stamps(result), problems(result), [scores, *_targets(result), came])


def _targets(result: Backtest) -> Iterator[Section]:
    if (table := target_table(result)).rows:
        text = (
            "The peak's height has the weighted interval score, and the others the ranked"
            " probability score. The built-in baseline expects a peak like those of earlier"
            " seasons."
        )
        yield Section("The trend of the rate, and the season's peak", text, [table])


def target_table(result: Backtest) -> TextTable:
    rows = [
        [
            *(row["target"], row["model"], f"{row['forecasts']:,}"),
            *(f"{row['score']:,.4g}", f"{row['relative_score']:.3f}"),
            f"{row['coverage_95']:.1%}" if row["coverage_95"] >= 0 else "",
        ]
        for row in result.target_summary().to_dict("records")
    ]
    return TextTable(["Target", "Model", "Forecasts", "Score", "Relative", "In 95%"], rows, 2)


def backtest_files(result: Backtest) -> dict[str, bytes]:
    return backtest_page(result).files(Picture("forecasts.png", plot_forecasts(result)))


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


def _charts(result: Backtest) -> Iterator[Chart]:
    for name, fans, came in _outcomes(result):
        bands = (Bands(day_numbers(fan.index.to_numpy()), fan.to_numpy()) for fan in fans)
        layers = [Layer.of("forecast", "Forecast", each) for each in bands]
        layers.append(
            Layer("reported", "Reported", day_numbers(came.index.to_numpy()), came.to_numpy())
        )
        yield Chart(name, layers, kind_of(result.signal))


def score_table(result: Backtest, *by: str) -> TextTable:
    score = {"share": "{:.3%}", "count": "{:,.1f}", "decimal": "{:,.3g}"}[
        kind_of(result.signal)
    ].format
    summary = result.summary(*by)
    summary = summary[summary["model"] == OURS] if "location" in by else summary
    rows = [
        [str(row["model"]), *(name_of(row[n]) if n == "location" else str(row[n]) for n in by)]
        + [f"{row['forecasts']:,}", score(row["wis"])]
        + [f"{row[name]:.3f}" for name in ("relative_wis", "relative_log_wis")]
        + [f"{row[name]:.1%}" for name in ("coverage_50", "coverage_95")]
        for row in summary.to_dict("records")
    ]
    header = [
        "Model",
        *map(str.capitalize, by),
        "Forecasts",
        "Score",
        "Relative",
        "On logs",
        "In 50%",
        "In 95%",
    ]
    return TextTable(header, rows, 1 + len(by))


def problems(result: Backtest) -> list[str]:
    return [
        f"{len(group)} forecast(s) {status}; see problems.csv. {group['cause'].iloc[0]}"
        for status, group in result.problems.groupby("status")
    ]


def _stamps(result: Backtest) -> list[str]:
    return ["SIMULATED DATA"] * result.simulated


def name_of(location: str) -> str:
    region = all_regions().get("USA" if location == "US" else location)
    return region.name if region else location


def _titled(result: Backtest, height: float, title: str) -> Figure:
    dates = result.forecasts["reference_date"]
    span = f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
    subtitle = f"Retrospective forecasts of weekly {result.signal.title}, {span}"
    return new_figure(11, height, title, subtitle, _stamps(result))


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
