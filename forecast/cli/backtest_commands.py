"""`forecast backtest` and `forecast export`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import forecast
from forecast.cli import console, options
from forecast.cli.run_commands import read_settings

_SCORING = "Scoring"


@options.with_data_options
def backtest(
    first: Annotated[
        str, Option("--from", metavar="DATE", help="The first Saturday to forecast from.")
    ],
    last: Annotated[str, Option("--to", metavar="DATE", help="The last one.")],
    out: options.Out,
    data: dict[str, Any],
    every: Annotated[int, Option(metavar="DAYS", help="Between forecasts.")] = 7,
    region: options.Regions = None,
    population: options.Population = None,
    model: options.Model = None,
    periods: options.Periods = None,
    seed: options.Seed = None,
    settings: options.SettingsFile = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    truth: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Final counts, if the data lack them.", rich_help_panel=_SCORING
        ),
    ] = None,
    compare: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Other teams' forecasts.", rich_help_panel=_SCORING),
    ] = None,
    baseline: Annotated[
        str, Option(metavar="MODEL", help="What scores are relative to.", rich_help_panel=_SCORING)
    ] = "baseline",
) -> None:
    """Forecast from past Saturdays with what was known then, and score the results."""
    chosen = read_settings(settings, model=model, periods=periods, seed=seed)
    flags = options.given(regions=region, population=population, truth=truth, compare=compare)
    flags |= options.given(workers=workers, scheduler=scheduler, baseline=baseline, every=every)
    with console.progress_bar() as progress:
        result = forecast.backtest(
            first, last, settings=chosen, out=out, progress=progress, **flags, **data
        )

    summary = result.summary()
    rows = (
        [str(model), f"{count:,}", f"{wis:,.1f}", f"{relative:.3f}", f"{half:.1%}", f"{most:.1%}"]
        for model, count, wis, relative, half, most in summary.itertuples(index=False)
    )
    if len(summary):
        console.table(["Model", "Forecasts", "Score", "Relative", "In 50%", "In 95%"], rows)
    else:
        console.say("None of the weeks that were forecast can be scored yet.")
    console.say(f"\nReport: {out / 'report.html'}")
    for status, group in result.problems.groupby("status"):
        console.warn(
            f"{len(group)} forecast(s) {status}; see problems.csv. {group['cause'].iloc[0]}"
        )
    if (result.problems["status"] == "failed").any():
        raise Exit(1)


def export(
    folders: Annotated[list[Path], Argument(help="Runs, nights of runs, or backtests.")],
    name: Annotated[str, Option(metavar="TEAM-MODEL", help="The name registered with the hub.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder that holds model-output/.")],
) -> None:
    """Write saved forecasts as hubverse submission files."""
    from forecast.jobs.export import export as write_submission

    files, target = write_submission(folders, name, out)
    console.say("\n".join(map(str, files)))
    if target != "admissions":
        console.warn("These are forecasts of cases, and CDC's hub takes only admissions.")
