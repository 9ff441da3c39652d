"""The outlook as plain values, for summary.json and for Python."""

from typing import Any

from forecast.core.calendar import date_at
from forecast.forecasters.result import Fit
from forecast.prediction.bands import Bands
from forecast.prediction.paths import PathSet
from forecast.prediction.season.outlook import FEWEST_SEASONS, Levels, levels_of, outlook_of
from forecast.prediction.season.usual import NoOutlook, Usual, usual_season

NO_LEVELS = (
    f"There are no activity levels, because the place has fewer than {FEWEST_SEASONS} earlier"
    " seasons of its own. You can give them as `levels`."
)


def basis_of(fit: Fit) -> Usual | str:
    """What the outlook rests on, or why there is none."""
    try:
        return usual_season(fit.reports, fit.settings)
    except NoOutlook as failure:
        return f"There is no outlook for the season. {failure}"


def describe_season(paths: PathSet, fit: Fit) -> dict[str, Any]:
    basis, outlook = basis_of(fit), outlook_of(paths, fit.reports.signal)
    levels = levels_of(paths, outlook, fit.settings.levels)
    if isinstance(basis, str) or not outlook:
        return {"reason": str(basis), "levels": _levels(levels)}
    days = [str(date_at(day)) for day in outlook.weeks.days]
    return {
        "reason": None,
        "name": outlook.weeks.name,
        "first_week": days[0],
        "last_week": days[-1],
        "earlier_seasons": basis.seasons,
        "stand_in": basis.stand_in or None,
        "p_peak_passed": outlook.p_passed,
        "peak_week": dict(zip(days, outlook.peak_chances.round(4).tolist(), strict=True)),
        "peak_height": _interval(outlook.peak_height),
        "p_above_last_season": outlook.p_above_last,
        "total": _interval(outlook.total),
        "peak_in_hospital": _interval(outlook.peak_in_hospital),
        "levels": _levels(levels),
        "levels_reason": None if levels else NO_LEVELS,
    }


def _levels(levels: Levels | None) -> dict[str, Any] | None:
    return levels._asdict() if levels else None


def _interval(bands: Bands | None) -> dict[str, float] | None:
    return dict(zip(("median", "q2.5", "q97.5"), bands.interval(0), strict=True)) if bands else None
