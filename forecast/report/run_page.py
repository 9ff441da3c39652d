"""One run's page."""

from forecast.core.text import TextTable
from forecast.forecasters.result import Fit
from forecast.prediction.result import Forecast
from forecast.report import wording
from forecast.report.fan_chart import implied_shown, plot, plot_implied
from forecast.report.pages import Page, Picture, Section
from forecast.report.posterior_plots import plot_pairs, plot_trace

_IMPLIED = (
    "These follow from the fitted cases. Where the data also report deaths or admissions, they are"
    " scaled to those. Figures that would rest on the severity of 2020 are shown only for 2020."
)


def run_page(forecast: Forecast) -> Page:
    fit, reports, outlook = forecast.fit, forecast.fit.reports, wording.outlook(forecast)
    described, (day, median, _, band) = wording.described(fit), outlook.rows[0]
    fan = Picture("forecast.png", plot(forecast))
    sections = [
        Section(
            f"Forecast of {reports.signal.title}",
            f"{wording.late_reports(forecast)} {described.caveat}".strip(),
            [outlook],
            fan,
        )
    ]
    if implied_shown(forecast):
        implied = Picture("implied.png", plot_implied(forecast))
        sections.append(Section("Infections, hospital and deaths", _IMPLIED, picture=implied))
    plots = [
        ("Trace plot", Picture("trace.png", plot_trace(fit))),
        ("Pair plot", Picture("pairs.png", plot_pairs(fit))),
    ]
    scores = [described.diagnostics] if described.diagnostics else []
    odd = [(wording.adjustments(fit), _adjustments(fit))] if fit.adjustments else []
    sections += [
        Section("Parameters", tables=[wording.parameters(fit)]),
        Section("Diagnostics", wording.diagnostics(fit), scores, folded=plots),
        Section(
            "How the data were read", folded=odd, points=[*reports.notes, *wording.treatment(fit)]
        ),
    ]
    lead = (
        f"{wording.description(fit)} · As of {reports.as_of} · Population {reports.population:,}"
        f" · Source: {reports.source}. Figures are medians, with 95% intervals."
    )
    first = (f"{wording.counted(reports)}, {outlook.header[0].lower()} {day}", f"{median} ({band})")
    warnings, facts = reports.warnings + fit.warnings, wording.reproduction_numbers(forecast)
    return Page(
        reports.region.label, lead, wording.stamps(fit), warnings, sections, [first, *facts]
    )


def _adjustments(fit: Fit) -> TextTable:
    shown = fit.reports.signal.measure.shown
    rows = [
        [e["date"], e["flag"], e["action"], "" if e["count"] is None else shown(e["count"])]
        for e in fit.adjustments
    ]
    return TextTable(["Date", "Flag", "What was done", "Count"], rows, labels=3)
