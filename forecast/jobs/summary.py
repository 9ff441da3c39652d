"""summary.json: all of a run that is not a table."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.core.calendar import ORIGIN, Calendar
from forecast.core.errors import InputError
from forecast.core.records import code_digest, finite, versions
from forecast.evaluation.track_record import last_known_week
from forecast.forecasters.fitting import completed
from forecast.forecasters.protocol import forecaster_named, forecaster_of
from forecast.forecasters.registry import FORECASTERS
from forecast.forecasters.result import Fit
from forecast.forecasters.settings import Settings
from forecast.observation.ambiguity import Ambiguity
from forecast.observation.comovement import Loadings
from forecast.observation.reports import Reports
from forecast.observation.revisions import Revisions
from forecast.observation.stand_in import StandIn
from forecast.prediction.beds import beds_in, capacities, over_capacity, wards_of
from forecast.prediction.result import Forecast, current_rt, rt_date
from forecast.prediction.severity import severity_basis
from forecast.prediction.trend import Chance, Trend, trend_in
from forecast.report.text.verdict import verdict
from forecast.surveillance.diseases import pathogen_named
from forecast.surveillance.geography.regions import Region, all_regions
from forecast.surveillance.series import Group
from forecast.surveillance.signal import Signal, Unit, measure_named

FORMAT_VERSION = 5
_REVISIONS = ("revision", "revision_variance", "only_rises", "revision_beyond", "outliers")


def summarise(forecast: Forecast) -> dict[str, Any]:
    fit, reports = forecast.fit, forecast.fit.reports
    details, described = fit.details, _describe_reports(reports)
    data = described.pop("data")
    summary = {
        "format_version": FORMAT_VERSION,
        **described,
        "model": fit.model,
        "model_reason": details.pop("model_reason"),
        "periods": fit.periods,
        "converged": fit.converged,
        "rhat_max": fit.rhat_max,
        "ess_min": fit.ess_min,
        "acceptance": fit.acceptance,
        "max_log_likelihood": fit.max_log_likelihood,
        "time_origin": ORIGIN.isoformat(),
        "parameters": fit.parameters.to_dict("index"),
        "R0": _interval(forecaster_of(fit).describe(fit).R0),
        "Rt": _interval(current_rt(forecast)),
        "verdict": verdict(forecast),
        "trend": forecast.trend and forecast.trend._asdict(),
        "thresholds": _chances(forecast.chances),
        "season": forecast.season,
        "beds": _beds(forecast),
        "groups": _groups(forecast),
        "Rt_date": rt_date(fit).isoformat(),
        "severity": severity_basis(fit) if reports.signal.is_covid_cases else None,
        "warnings": [*reports.warnings, *fit.warnings],
        "data": data,
        "details": details,
        "seed": fit.settings.seed,
        "settings": fit.settings_used.model_dump(mode="json", exclude_none=True),
        "settings_given": fit.settings.model_dump(mode="json", exclude_unset=True),
        "versions": versions("emcee") | {"code": code_digest()},
    }
    return dict(finite(summary))


def _describe_reports(reports: Reports) -> dict[str, Any]:
    return {
        "region": reports.region.name,
        "as_of": reports.as_of.isoformat(),
        **describe_signal(reports.signal),
        "within": reports.region.within and all_regions()[reports.region.within].name,
        "context": reports.borrowed_from
        and {**reports.borrowed_from, "weight": reports.context.get("borrowed", 0)},
        "simulated": reports.simulated,
        "data": {
            "region": asdict(reports.region),
            "source": reports.source,
            "weekly": reports.weekly,
            "period": reports.signal.calendar.period,
            "everyone": reports.everyone,
            "context": context_of(reports),
            "doubt": reports.ambiguity and reports.ambiguity._asdict(),
            "reasons": reports.reasons,
            "outcomes": reports.outcomes,
            "groups": {
                name: {"population": group.population, "weekly": group.weekly.tolist()}
                for name, group in reports.groups.items()
            },
            "stand_in": reports.stand_in and reports.stand_in._asdict(),
            "inflow": reports.inflow and _describe_reports(reports.inflow),
            "last_date": reports.last_date.isoformat(),
            "last_week": last_known_week(reports),
            "notes": reports.notes,
            "warnings": reports.warnings,
        },
    }


def _chances(chances: Sequence[Chance]) -> list[dict[str, Any]]:
    return [each._asdict() | {"week_end": str(each.week_end)} for each in chances]


def _beds(forecast: Forecast) -> dict[str, Any]:
    fit, found = forecast.fit, {}
    wards, limits = wards_of(fit.reports, fit.settings), capacities(fit.settings)
    for kind, beds in (
        beds_in(forecast.weekly, fit.reports.signal).items() if forecast.weekly else ()
    ):
        ward = wards.get(kind)
        found[kind] = {
            "basis": ward and ward.basis,
            "days_per_admission": ward and round(ward.stay.days, 2),
            "capacity": limits.get(kind),
            "over_capacity": _chances(over_capacity(beds, limits[kind]) if kind in limits else ()),
        }
    return found


def _groups(forecast: Forecast) -> dict[str, Any]:
    signal = forecast.fit.reports.signal
    return {
        name: {
            "population": paths.population,
            "reported": (last := float(paths.reported[-1])),
            "per_100k": signal.per_100k(last, paths.population),
            "trend": trend_in(paths, signal)._asdict(),
        }
        for name, paths in (forecast.weekly.groups if forecast.weekly else {}).items()
    }


def context_of(reports: Reports) -> dict[str, Any]:
    """What a fit took from other regions and earlier versions."""
    revisions = dict(zip(_REVISIONS, reports.revisions, strict=True))
    return {**reports.context, **revisions, "loadings": reports.loadings}


def restore_reports(
    summary: dict[str, Any], table: pd.DataFrame, inflow: Reports | None = None
) -> Reports:
    data, context = summary["data"], dict(summary["data"]["context"])
    shift, variance, *rest = (context.pop(name) for name in _REVISIONS if name in context)
    if summary["format_version"] < 3 and not data["weekly"]:  # they were by week for any series
        shift, variance = (np.repeat(part, 7).tolist() for part in (shift, variance))
    if len(rest) == 3:
        rest[2] = tuple(map(tuple, rest[2]))
    calendar = Calendar(True, table.index[-1].weekday()) if data["weekly"] else Calendar()
    if data.get("period") in ("fortnight", "month"):
        calendar = Calendar(long_period=data["period"])
    return Reports(
        Region(**data["region"] | {"counties": tuple(data["region"]["counties"])}),
        table,
        as_of=date.fromisoformat(summary["as_of"]),
        source=data["source"],
        signal=restore_signal(summary, calendar),
        simulated=summary["simulated"],
        revisions=Revisions(tuple(shift), tuple(variance), *rest),
        ambiguity=Ambiguity(**data["doubt"]) if data.get("doubt") else None,
        reasons=data.get("reasons", {}),
        outcomes=data.get("outcomes", {}),
        everyone=data.get("everyone"),
        borrowed_from=summary.get("context"),
        groups={
            name: Group(np.array(group["weekly"], float), group["population"])
            for name, group in data.get("groups", {}).items()
        },
        inflow=inflow,
        stand_in=StandIn(**data["stand_in"]) if data.get("stand_in") else None,
        loadings=Loadings(*context.pop("loadings", ())),
        context=context,
        notes=tuple(data["notes"]),
        warnings=tuple(data["warnings"]),
    )


def describe_signal(signal: Signal) -> dict[str, Any]:
    return {
        "target": signal.target,
        "pathogen": signal.pathogen.name,
        "measure": signal.measure.name,
        "unit": signal.unit.value,
        "group": signal.group or None,
    }


def restore_signal(record: dict[str, Any], calendar: Calendar) -> Signal:
    """Records that name no pathogen are from when there was only one, and so for units."""
    pathogen = pathogen_named(record.get("pathogen", "covid"))
    unit = Unit(record.get("unit", "proportion" if record["target"] == "ed_visits" else "count"))
    measure = measure_named(record.get("measure", record["target"]), unit)
    return Signal(pathogen, measure, calendar, unit, record.get("group") or "")


def restore_fit(summary: dict[str, Any], reports: Reports, posterior: xr.Dataset) -> Fit:
    parameters = pd.DataFrame.from_dict(summary["parameters"], "index", dtype=float)
    if summary["model"] not in FORECASTERS:
        raise InputError(f"this version has no model '{summary['model']}'")
    forecaster = forecaster_named(summary["model"])
    if summary["format_version"] == 1:  # it holds nothing of what is now learnt
        reports = replace(reports, context=forecaster.learn(reports, Settings()))
    return Fit(
        reports,
        Settings(**summary.get("settings_given", summary["settings"])),
        completed(
            Settings(**{"behaviour": "unchanged"} | summary["settings"]), reports, forecaster
        ),
        FORECASTERS[forecaster.name],
        summary["model_reason"],
        periods=summary["periods"],
        converged=summary["converged"],
        max_log_likelihood=summary["max_log_likelihood"],
        parameters=parameters.fillna({"rhat": math.inf}).rename_axis("parameter"),
        posterior=posterior,
        warnings=tuple(summary["warnings"][len(reports.warnings) :]),
        findings=forecaster.findings(**summary["details"]),
        fingerprint=summary["details"].get("fingerprint", ""),
    )


def restore_forecast(summary: dict[str, Any], fit: Fit, table: pd.DataFrame) -> Forecast:
    chances = (
        Chance(**each | {"week_end": date.fromisoformat(each["week_end"])})
        for each in summary.get("thresholds", ())
    )
    return Forecast(
        fit, table, Trend(**summary["trend"]) if summary.get("trend") else None, tuple(chances)
    )


def _interval(values: Sequence[float] | None) -> dict[str, float] | None:
    return dict(zip(("median", "q2.5", "q97.5"), values, strict=True)) if values else None
