"""The season's outlook in words."""

from forecast.core.calendar import date_at
from forecast.prediction.season.outlook import SeasonOutlook
from forecast.report.text.verdict import chance
from forecast.surveillance.signal import Signal

_SURE, _LIKELY = 0.9, 0.6  # chances from which the words are so firm


def peak_headline(outlook: SeasonOutlook) -> str:
    if max(outlook.p_passed, 1 - outlook.p_passed) < _LIKELY:
        return "May have peaked"
    if outlook.p_passed > 0.5:
        return "Has peaked" if outlook.p_passed >= _SURE else "Likely past"
    return "Has not peaked" if 1 - outlook.p_passed >= _SURE else "Likely ahead"


def peak_sentence(outlook: SeasonOutlook) -> str:
    first, last = (date_at(outlook.peak_day(level)) for level in (0.1, 0.9))
    span = "" if first == last else f" Four times in five, it falls from {first} to {last}."
    return (
        f"The chance that the peak has passed is {chance(outlook.p_passed)}. If it"
        f" {'has' if outlook.p_passed > 0.5 else 'has not'}, its likeliest week ends on"
        f" {date_at(outlook.likeliest)}.{span}"
    )


def against_last_season(outlook: SeasonOutlook, signal: Signal) -> str:
    if outlook.p_above_last is None:
        return ""
    name, (_, height) = next(iter(outlook.earlier_peaks.items()))
    return (
        f"The chance of a higher peak than the {signal.shown(height)} of {name} is"
        f" {chance(outlook.p_above_last)}."
    )
