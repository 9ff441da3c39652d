"""A region's page, for a single run and for the nightly site alike."""

from collections.abc import Mapping, Sequence

from forecast.core.calendar import date_at
from forecast.core.text import TextTable, capitalised
from forecast.evaluation.track_record import PastForecast, one_a_week, track_record
from forecast.forecasters.result import Fit
from forecast.prediction.result import Forecast
from forecast.report.charts import region_charts
from forecast.report.html import planning
from forecast.report.html.answers import answers_of
from forecast.report.html.pages import Image, Page, Section
from forecast.report.night import RegionView
from forecast.report.text import directions, wording
from forecast.report.text.verdict import height

PLOTS = {"Trace plot": "trace.png", "Pair plot": "pairs.png"}
_BEGUN = "The first week includes the days that have already been reported. "
_BANDS = "Half of the outcomes should fall in the 50% band, and 19 in 20 in the 95% band."
_IMPLIED = (
    "These follow from the fitted cases. Where the data also report deaths or admissions, they are"
    " scaled to those. Figures that would rest on the severity of 2020 are shown only for 2020."
)
_RT = (
    "Above 1 the epidemic grows. Infections take days to be reported, so the reports show the last"
    " days only in part."
)
_NO_RECORD = (
    "There are no earlier forecasts yet. They appear here when the nightly job has run before, or"
    " when a later run is written to the same folder."
)


def region_page(
    forecast: Forecast,
    past: Sequence[PastForecast],
    plots: Mapping[str, str] = PLOTS,
    advice: str = "",
    remarks: Sequence[str] = (),
    related: Sequence[Section] = (),
    view: RegionView | None = None,
) -> Page:
    """`advice` says how to get the missing plots, and `remarks` are on the data.

    `related` sections are about other places of the same job.
    """
    fit, reports = forecast.fit, forecast.fit.reports
    described, years = wording.described(fit), region_charts.years_chart(forecast)
    tables = [wording.outlook(forecast)]
    if forecast.chances:
        tables.append(wording.chances(forecast.chances, reports.signal))
    calendar = reports.signal.calendar
    begun = (
        _BEGUN
        if calendar.period == "day" and reports.last_date.weekday() != calendar.week_end
        else ""
    )
    said = [
        directions.calendar(forecast),
        wording.late_reports(forecast),
        described.borrowed,
        begun + _BANDS,
        described.caveat,
    ]
    text = " ".join(filter(None, said))
    sections = [
        Section(
            "What comes next",
            text,
            tables,
            charts=[region_charts.forecast_chart(forecast)],
            anchor="next",
        )
    ]
    sections += [*planning.sections_of_a_run(forecast), *related]
    if years and not (forecast.weekly and forecast.weekly.season):  # whose chart has them
        sections.append(
            Section("Compared with earlier years", height(forecast), charts=[years], anchor="years")
        )
    sections.append(_track_record(forecast, past))
    if rt := region_charts.rt_chart(forecast):
        points = [f"{name}: {value}" for name, value in wording.reproduction_numbers(forecast)]
        sections.append(Section("Transmission", _RT, points=points, charts=[rt]))
    if implied := region_charts.implied_charts(forecast):
        sections.append(Section("Infections, hospital and deaths", _IMPLIED, charts=implied))
    scores = [described.diagnostics] if described.diagnostics else []
    sections += [
        _treatment(fit, remarks),
        Section("Parameters", tables=[wording.parameters(fit)], closed=True),
        Section(
            "Diagnostics",
            f"{wording.diagnostics(fit)} {advice}",
            scores,
            folded=[(title, Image(file)) for title, file in plots.items()],
            closed=True,
        ),
    ]
    people = reports.region.population
    lead = (
        f"{capitalised(reports.signal.title)} to {reports.last_date}, as known on {reports.as_of}"
        f"{f' · Population {people:,}' if people else ''} · Source: {reports.source}"
    )
    view = view or RegionView.of(forecast)
    return Page(
        reports.region.label,
        lead,
        wording.stamps(fit),
        reports.warnings + fit.warnings,
        sections,
        verdict=(view.trend.category, view.verdict),
        explanation=directions.disagreement(forecast),
        answers=answers_of(view),
    )


def _track_record(forecast: Forecast, past: Sequence[PastForecast]) -> Section:
    reports = forecast.fit.reports
    heading, shown = "How earlier forecasts did", reports.signal.shown
    if not past:
        return Section(heading, _NO_RECORD, anchor="record")
    weekly, text = one_a_week(past), "None of the weeks that were forecast is complete yet."
    if record := track_record(weekly, reports):
        text = (
            f"{wording.record(record, reports.signal)} The running score (the weighted interval"
            f" score, where lower is better) is {shown(record.score)}."
        )
    came = dict(zip(*reports.by_week, strict=True))
    rows = [
        [
            f"Made on {made}",
            str(date_at(weeks.days[0])),
            wording.estimate(weeks.interval(0), shown),
            shown(came[weeks.days[0]]) if came.get(weeks.days[0], -1) >= 0 else "not yet",
        ]
        for made, weeks in {each.made: each.weeks for each in (past[0], *weekly)}.items()
    ]
    table = TextTable(["Forecast", "Week to", "Expected", "Reported"], rows, labels=2)
    chart = region_charts.record_chart(forecast, weekly)
    return Section(
        heading,
        text,
        charts=[chart],
        folded=[("Each forecast's first week", table)],
        anchor="record",
    )


def _treatment(fit: Fit, remarks: Sequence[str]) -> Section:
    shown, entries = fit.reports.signal.shown, fit.adjustments
    rows = [
        [e["date"], e["flag"], e["action"], "" if e["count"] is None else shown(e["count"])]
        for e in entries
    ]
    table = TextTable(["Date", "Flag", "What was done", "Count"], rows, labels=3)
    reasons = [
        f"{day} is excluded: {reason}" for day, reason in sorted(fit.reports.reasons.items())
    ]
    return Section(
        "What was done to the data",
        folded=[(wording.adjustments(entries), table)] * bool(rows),
        points=[*reasons, *remarks, *fit.reports.notes, *wording.treatment(fit)],
    )
