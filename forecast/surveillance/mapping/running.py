"""Whether a column holds new counts or running totals. Without strong evidence, the user is asked.

A series that only rises is no evidence: so does the first half of every season.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from forecast.core.arrays import Floats
from forecast.core.errors import InputError
from forecast.core.text import quoted
from forecast.surveillance.panel import Panel
from forecast.surveillance.signal import ADMISSIONS

_PLACES_LOOKED_AT = 20
# Shares of all changes. Totals fall only when they are corrected; new counts do half of the time.
_SELDOM, _SOMETIMES, _OFTEN = 0.08, 0.15, 0.3
_DEEPLY = 0.2  # the sum of the falls over that of the rises
_NOISE = 0.25  # Poisson deviations: the least mean of falls that are noise and no corrections
_FORTNIGHT = 14
_LONGER_THAN_A_BEND = {1: 28, 7: 35}  # reports, by their days: a wave bends too, before its peak
_FEW = 10  # smaller counts often repeat themselves
_BEND = 0.55  # late growth over early: 1 for an exponential, and 0.4 for totals of a steady count
_LONGEST_RISE = 120  # reports; no wave rises for longer
_UNLIKELY = np.log(2e-3)
_SURGE = 30  # times, that new counts would have to grow for a short weekly rise to be of totals


class Reading(NamedTuple):
    cumulative: bool
    doubt: str = ""  # a warning


def read_as(panel: Panel, as_of: date | None) -> Reading:
    if panel.cumulative is not None:
        return Reading(panel.cumulative)
    places = list(range(0, len(panel.places), len(panel.places) // _PLACES_LOOKED_AT + 1))
    rows = panel.known(places, as_of, check=False).dropna(subset="value")
    series = [group.to_numpy() for _, group in rows.groupby("place")["value"]] or [np.zeros(1)]
    changes, longest = np.concatenate([np.diff(values) for values in series]), max(series, key=len)
    rises, falls = changes[changes > 0], -changes[changes < 0]
    often, deeply = len(falls) / max(len(rises) + len(falls), 1), falls.sum() / max(rises.sum(), 1)
    step = 7 if rows["day"].mod(7).nunique() == 1 else 1
    endless = often <= _SELDOM and len(rises) >= len(longest) / 4 and len(longest) > _LONGEST_RISE

    said, total = panel.meaning.running, panel.meaning.total
    title = quoted(panel.count_title or "the counts")
    # In CDC's weekly tables, the "total" of admissions is that over ages.
    weekly_admissions = step == 7 and panel.signal.measure == ADMISSIONS and total
    if said is None and not panel.signal.is_count and not endless:
        return Reading(False)  # a running rate says so
    if said is False or (said is None and weekly_admissions):
        if len(falls) or not endless:
            return Reading(False)
    elif said:
        if often < _OFTEN or len(falls) < 3:
            return Reading(True)
    elif not changes.any() and not total:
        return Reading(False)
    elif often >= _SOMETIMES:
        # One shallow fall may be a correction.
        like_noise = len(falls) > 2 and falls.mean() >= _NOISE * np.sqrt(np.abs(longest).mean())
        if sum([often >= _OFTEN, deeply >= _DEEPLY, len(falls) > 1, like_noise]) >= 2:
            return Reading(False)
    elif often <= _SELDOM and (deeply < _DEEPLY / 2 or len(falls) == 1):
        named = step == 1 and total and (len(longest) > _FORTNIGHT or not len(falls))
        if endless or named or _too_steady_for_new_counts(max(series, key=np.ptp), step):
            return Reading(True)
        if step == 7 and len(series) == 1 and _rises_from_a_baseline(longest):
            doubt = f"{title} never falls, and was read as new counts. If it holds running totals,"
            return Reading(False, f"{doubt} give --counts cumulative.")
    raise InputError(
        f"{panel.names}: it is not clear whether {title} holds new counts or running totals:"
        f" it rises {len(rises)} times and falls {len(falls)} times."
        " Give --counts daily or --counts cumulative."
    )


def _too_steady_for_new_counts(values: Floats, step: int) -> bool:
    """Whether noise alone would have made new counts fall, or the curve bends as totals do."""
    changes = np.diff(values)
    if len(changes) < _FORTNIGHT:
        return False
    trend = np.convolve(np.pad(changes, 3, "edge"), np.ones(7) / 7, "valid")
    by_chance = log_ndtr(trend / np.sqrt(2 * values[1:].clip(min=1)))[values[1:] >= _FEW].sum()
    days = np.array([len(changes) // 7, len(changes) // 2, len(changes)])
    early, late = np.diff(np.log1p(values[days].clip(min=0))) / np.diff(days)
    bends = len(changes) >= _LONGER_THAN_A_BEND[step] and late < _BEND * early
    # A formula that was written out is as steady, whatever it stands for.
    noisy = np.abs(np.diff(changes, 2)).mean() > max(1.2, 0.3 * np.sqrt(abs(np.median(changes))))
    unlikely = step == 1 and by_chance < _UNLIKELY * (1 + 2 * np.sum(changes < 0))
    return bool((unlikely and (noisy or values[0] == 0)) or (bends and noisy))


def _rises_from_a_baseline(values: Floats) -> bool:
    """As totals, it would have to begin in mid-count and then grow faster than seasons do."""
    changes = np.diff(values)
    first = max(changes[:2].mean(), 1) if len(changes) else 1
    return bool(6 <= len(changes) <= 16 and values[0] > 5 * first and changes[-1] > _SURGE * first)
