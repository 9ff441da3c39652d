"""A backtest's page."""

from collections.abc import Iterator

from forecast.core.text import TextTable
from forecast.evaluation.result import OURS, Backtest
from forecast.report.charts.backtest_charts import (
    name_of,
    outcome_charts,
    plot_forecasts,
    plot_skill,
)
from forecast.report.charts.chart import kind_of
from forecast.report.html.pages import Image, Page, Section
from forecast.report.text.wording import stamps_of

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
        skill = Image("skill.png", plot_skill(result))
        scores = Section("Scores", text, [score_table(result)], skill, folded)
    text = "Forecasts that do not overlap, for the regions with the highest numbers."
    came = Section("Forecasts and outcomes", text, charts=list(outcome_charts(result)))
    title = f"Backtest of weekly {result.signal.title}"
    return Page(
        title,
        _LEAD,
        stamps_of(result.simulated, True),
        problems(result),
        [scores, *_targets(result), came],
    )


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
    return backtest_page(result).files(Image("forecasts.png", plot_forecasts(result)))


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
