"""`forecast run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import forecast
from forecast.cli import console, options
from forecast.cli.data_commands import announce
from forecast.files import check_output_folder

if TYPE_CHECKING:
    from forecast import Forecast, Settings


@options.with_data_options
def run(
    region: options.Region,
    out: options.Out,
    data: dict[str, Any],
    as_of: options.AsOf = None,
    population: options.Population = None,
    model: options.Model = None,
    periods: options.Periods = None,
    horizon: Annotated[int | None, Option(metavar="DAYS", help="28 by default.")] = None,
    seed: options.Seed = None,
    settings: options.SettingsFile = None,
    workers: options.Workers = None,
) -> None:
    """Fit one region's reports and forecast them."""
    chosen = read_settings(settings, model=model, periods=periods, horizon=horizon, seed=seed)
    check_output_folder(out, "summary.json")
    reports = forecast.load_reports(region, as_of=as_of, population=population, **data)
    announce(reports)
    with console.progress_bar() as progress:
        fit = forecast.fit(reports, chosen, workers=workers, progress=progress)
        progress("Forecasting and drawing", 0, 1)
        result = forecast.predict(fit)
        page = forecast.save_run(result, out)
    _print_forecast(result)
    console.say(f"\nReport: {page}")


def read_settings(file: Path | None, **flags: Any) -> "Settings":
    """Flags win over the file."""
    settings = forecast.Settings.from_file(file) if file else forecast.Settings()
    return settings.replace(**options.given(**flags))


def _print_forecast(result: "Forecast") -> None:
    from forecast.report import wording

    fit = result.fit
    console.say(f"\n{fit.reports.region.label}", "bold")
    console.say(wording.description(fit))
    console.say(f"The {fit.model} model was used because {fit.details['model_reason']}.", "dim")
    if summary := wording.adjustments(fit):
        console.say(f"{summary} The report lists each.", "dim")
    console.say(
        wording.convergence(fit.converged, fit.rhat_max, fit.ess_min),
        "green" if fit.converged else "bold red",
    )
    if (R0 := wording.basic_reproduction(fit)) is not None:
        console.say(f"R0 {wording.interval(R0, 1)}")
    console.say(f"Rt {wording.interval(wording.current_rt(result), 2)}\n")
    outlook = wording.outlook(result)[[0.5, 0.025, 0.975]]
    rows = (
        [f"{day:%a %Y-%m-%d}", *(f"{v:,.0f}" for v in band)] for day, *band in outlook.itertuples()
    )
    console.table(
        [
            f"{wording.counted(fit).capitalize()}, {wording.outlook_unit(result)}",
            "Median",
            "2.5%",
            "97.5%",
        ],
        rows,
    )
    console.say(f"\n{wording.CAVEATS[fit.model]}", "dim")
    for warning in fit.warnings:
        console.warn(warning)
