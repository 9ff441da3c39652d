"""A region's page, for a single run and for the nightly site alike."""

from collections.abc import Iterator, Mapping, Sequence

from forecast.core.calendar import date_at
from forecast.core.text import TextTable, capitalised
from forecast.evaluation.track_record import PastForecast, one_a_week, track_record
from forecast.forecasters.result import Fit
from forecast.prediction.result import Forecast, coming_periods
from forecast.prediction.trend import TOO_FEW
from forecast.report import directions, planning, region_charts, wording
from forecast.report.pages import Page, Picture, Section
from forecast.report.verdict import as_rate, height, latest_week, verdict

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
        Section("What comes next", text, tables, charts=[region_charts.forecast_chart(forecast)])
    ]
    sections += [*planning.sections_of_a_run(forecast), *related]
    if years and not (forecast.weekly and forecast.weekly.season):  # whose chart has them
        sections.append(Section("Compared with earlier years", height(forecast), charts=[years]))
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
            folded=[(title, Picture(file)) for title, file in plots.items()],
            closed=True,
        ),
    ]
    people = reports.region.population
    lead = (
        f"{capitalised(reports.signal.title)} to {reports.last_date}, as known on {reports.as_of}"
        f"{f' · Population {people:,}' if people else ''} · Source: {reports.source}"
    )
    category = forecast.trend.category if forecast.trend else TOO_FEW
    return Page(
        reports.region.label,
        lead,
        wording.stamps(fit),
        reports.warnings + fit.warnings,
        sections,
        list(_facts(forecast)),
        (category, verdict(forecast)),
        directions.disagreement(forecast),
    )


def _facts(forecast: Forecast) -> Iterator[tuple[str, str]]:
    reports, trend, coming = forecast.fit.reports, forecast.trend, coming_periods(forecast)
    shown, week = reports.signal.shown, latest_week(forecast)
    if trend and trend.weekly_change is not None:
        rising = f" (rising for {trend.weeks_rising} weeks or more)" * trend.sustained
        yield "Trend", f"{trend.weekly_change:+z.0%} a week{rising}"
    if week:
        rate = "" if week.rate is None else f" ({as_rate(week.rate)} per 100,000)"
        yield (
            f"{'Reported' if week.complete else 'So far'}, {week.period} to {week.end}",
            shown(week.value) + rate,
        )
    if len((nowcast := wording.visible_nowcast(forecast, "weekly_" * (not reports.weekly))).days):
        yield (
            f"Nowcast, week to {date_at(nowcast.days[-1])}",
            wording.estimate(nowcast.interval(-1), shown),
        )
    if len(coming.days):
        period = reports.signal.calendar.long_period or "week"
        yield (
            f"Forecast, {period} to {date_at(coming.days[0])}",
            wording.estimate(coming.interval(0), shown),
        )
    if week and week.year_before is not None:
        yield "Same week last year", shown(week.year_before)


def _track_record(forecast: Forecast, past: Sequence[PastForecast]) -> Section:
    reports = forecast.fit.reports
    heading, shown = "How earlier forecasts did", reports.signal.shown
    if not past:
        return Section(heading, _NO_RECORD)
    weekly, text = one_a_week(past), "None of the weeks that were forecast is complete yet."
    if record := track_record(weekly, reports):
        errors = (
            f" The median was off by {shown(record.error)} on average, against"
            f" {shown(record.unchanged_error)} for a guess that the last week, as it then stood,"
            " repeats itself."
        )
        text = (
            f"Of {record.forecasts} forecasts of one to four weeks ahead, {record.in_95:.0%} came"
            f" out within the 95% band and {record.in_50:.0%} within the 50% band."
            f"{errors if record.error >= 0 else ''} The running score (the weighted interval score,"
            f" where lower is better) is {shown(record.score)}."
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
    return Section(heading, text, charts=[chart], folded=[("Each forecast's first week", table)])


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
