"""The page of the model by age group."""

from typing import Any

from forecast.core.text import TextTable
from forecast.report.html.pages import Image, Section
from forecast.report.scenarios import figures, wording
from forecast.report.scenarios.sections import interventions_section, main_sections, reports_section
from forecast.scenarios.comparison import Comparison

TOTALS = ["infections", "hospital_need", "ventilator_need", "deaths"]
NEED = (
    "Need counts the people who will come to need a hospital bed or a ventilator, as a share of"
    " infections and on the day of infection. It is not the number of beds that are occupied."
)
LIMITS = (
    "This is the C-SPEC model of 2020. It compares choices under stated assumptions, and is not a"
    " forecast. The bands cover only the parameters that have a range: not the model's"
    " form, and not how well an intervention works."
)


def sections(comparison: Comparison) -> list[Section]:
    by_age = figures.by_group(
        comparison, ["infections", "diagnoses", "cumulative_deaths"], "age", "By age"
    )
    need = figures.side_by_side(
        comparison, ["hospital_need", "ventilator_need"], by="age", title="Need of care"
    )
    peaks = wording.outcomes(comparison, ["peak_hospital_need", "peak_ventilator_need"])
    compared = "Reported cases are drawn against the model's diagnoses."
    if "reports" in comparison.observed:
        compared = (
            "The model was calibrated to these cases, so a close fit is no test of it. Where"
            " testing grew quickly, it overstates R0."
        )
    rates = wording.rates(comparison, "age", ["infections", "diagnoses", "deaths"])
    return [
        *main_sections(comparison, TOTALS, ["infections", "cumulative_deaths"]),
        *reports_section(comparison, compared),
        Section(
            "By age",
            "Per 100,000 people of the group.",
            (),
            Image("by_age.png", by_age),
            [("As a table", rates)],
        ),
        Section("Hospital and ventilator need", NEED, [peaks], Image("need.png", need)),
        Section("Spread", "Where everyone is susceptible.", [spread(comparison)]),
        *interventions_section(comparison),
        Section("Assumptions", LIMITS, [_assumptions(comparison)]),
    ]


def spread(comparison: Comparison) -> TextTable:
    rows = [
        [
            name,
            phase["start"],
            wording.estimate(phase["R0"], form="{:.2f}".format),
            _doubling(phase["doubling_days"]),
        ]
        for name in comparison.names
        for phase in comparison.details[name]["phases"]
    ]
    return TextTable(["Scenario", "From", "R0", "Doubling time"], rows, labels=2)


def _doubling(days: float | None) -> str:
    return "does not grow" if days is None else f"{days:,.1f} days"


def _assumptions(comparison: Comparison) -> TextTable:
    return wording.assumptions({name: _stated(found) for name, found in comparison.details.items()})


def _stated(details: dict[str, Any]) -> dict[str, str]:
    def with_range(name: str, value: Any) -> str:
        limits = details["ranges"].get(name)
        if limits is None:
            return wording.setting(value)
        low, high = zip(*limits, strict=True) if isinstance(limits[0], list) else limits
        return f"{wording.setting(value)} (from {wording.setting(low)} to {wording.setting(high)})"

    return {
        "R0": wording.estimate(details["R0"], form="{:.2f}".format),
        "transmission_probability": wording.estimate(
            details["transmission_probability"], form="{:.4f}".format
        ),
        "infected at the start": wording.estimate(
            details["infected_at_start"], form="{:,.0f}".format
        ),
    } | {name: with_range(name, value) for name, value in details["parameters"].items()}
