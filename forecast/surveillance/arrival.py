"""How reports really arrive: late, in lumps, and with corrections.

Counts are never changed here, except that a zero which is not a report becomes a gap. Each report
gets the number of days that it covers, and each oddity a flag. The models decide what to do.
"""

from datetime import date

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from forecast.arrays import Flags, Floats, Integers
from forecast.surveillance.flags import BACKLOG, EXCLUDED, MISSING, NEGATIVE, NO_REPORT, PARTIAL
from forecast.surveillance.series import Series

_DISPERSION = 3.0  # of a noisy feed that does report
_TOO_UNLIKELY = 0.01


def classify(series: Series, excluded: frozenset[date] = frozenset()) -> pd.DataFrame:
    """The table of `Reports`, with the columns count, days and flag."""
    step, size = series.step, len(series.counts)
    dates = pd.date_range(series.first, periods=size, name="date", unit="s")
    slots = np.arange(size - 1, -1, -step)[::-1]  # the days on which a report could come
    counts, flags = series.counts[slots], np.full(len(slots), "", dtype=object)
    struck = dates[slots].isin(pd.to_datetime(sorted(excluded)))

    rate = _usual_rate(np.where(struck, np.nan, counts), 7 // step)
    silent = _silent_zeros(counts, rate, 7 // step) & ~struck
    blank = np.isnan(counts)
    counts[silent] = np.nan
    spans = _spans(counts, blank & (not series.cumulative), series.suppressed[slots], series.sparse)

    flags[np.isnan(counts)] = MISSING
    reported = np.flatnonzero(np.isfinite(counts))
    for index in reported[spans[reported] > 1]:
        flags[index - spans[index] + 1 : index] = NO_REPORT
    pending = slice(reported[-1] + 1, None)
    flags[pending] = np.where((silent | series.cumulative)[pending], NO_REPORT, MISSING)
    flags[(counts > 0) & (counts < 0.03 * rate) & (rate * 7 / step > 500)] = PARTIAL
    flags[counts < 0] = NEGATIVE
    flags[struck & np.isfinite(counts)] = EXCLUDED
    flags[_backlogs(counts, spans, flags, step)] = BACKLOG

    table = {"count": np.full(size, np.nan), "days": np.ones(size, int)}
    table["count"][slots], table["days"][slots] = (
        counts,
        np.where(np.isnan(counts), 1, spans * step),
    )
    every_flag = np.full(size, "", dtype=object)
    every_flag[slots] = flags
    return pd.DataFrame(table | {"flag": every_flag.astype(str)}, index=dates)


def _usual_rate(counts: Floats, per_week: int) -> Floats:
    """Counts per slot around each slot: the lower of before and after, so growth does no harm.

    Each is the second largest of four weekly sums, which neither a backlog nor a report
    every other week can upset.
    """
    size, reach = len(counts), 4 * per_week
    padded = np.pad(np.nan_to_num(counts).clip(min=0), reach)
    windows = sliding_window_view(padded, reach).reshape(-1, 4, per_week).sum(axis=2)
    ordered = np.sort(windows, axis=1) / per_week
    before, after = ordered[:size, -2], ordered[reach + 1 :, -2]
    # Near the end there is no "after". The latest week with any count stands in for it.
    weeks = windows[np.minimum(np.arange(size) + per_week, size)] / per_week
    latest = weeks[np.arange(size), 3 - (weeks[:, ::-1] > 0).argmax(axis=1)]
    latest = np.where(latest > 0.1 * before, latest, before) if per_week == 1 else latest
    after = np.where(np.arange(size) + reach < size, after, np.maximum(after, latest))
    return np.minimum(before, after)


def _silent_zeros(counts: Floats, rate: Floats, per_week: int) -> Flags:
    """Zeros that chance does not explain, alone or with the zeros around them."""
    zero = counts == 0
    surprise = np.where(zero, _DISPERSION * np.log1p(rate / _DISPERSION), 0)
    threshold = -np.log(_TOO_UNLIKELY)
    silent = surprise > threshold
    for stride in {1, per_week}:  # days in a row, and the same weekday week after week
        for phase in range(stride):
            run = np.cumsum(~zero[phase::stride])
            # Under two cases a day, many zeros in a row more likely mean that the outbreak is over.
            telling = surprise * (rate >= 2) if stride < per_week else surprise
            together = np.bincount(run, telling[phase::stride])[run]
            # So many runs are looked at that each must be rarer than a single zero.
            silent[phase::stride] |= together > 1.5 * threshold
    return silent & zero & (rate > 0)


def _spans(counts: Floats, blank: Flags, suppressed: Flags, sparse: bool) -> Integers:
    """How many slots each report covers.

    After a blank in a table of new counts, only the size of the next report can tell whether
    it includes the gap. Feeds keep their habits, so the evidence of earlier gaps counts too.
    A `sparse` table has no single days to compare with, and is taken to leave nothing out.
    """
    spans, reported = np.ones(len(counts), dtype=int), np.flatnonzero(np.isfinite(counts))
    spans[reported[1:]] = np.diff(reported)
    if sparse:
        spans[reported[0]] = reported[0] + 1
        return spans
    evidence = 0.0
    for position in np.flatnonzero(spans[reported] > 1):
        index, earlier = reported[position], reported[max(position - 7, 0) : position]
        gap = slice(index - spans[index] + 1, index)
        if not blank[gap].any():
            continue
        earlier = earlier[earlier >= earlier[-1] - 14]
        level = max(float(np.median(counts[earlier] / spans[earlier])), 0) + 0.5
        excess, rolled = np.log((max(counts[index], 0) + 0.5) / level), np.log(spans[index])
        evidence = 0.7 * evidence + np.clip(
            rolled * (excess - rolled / 2) / (0.1 + 1 / level), -6, 6
        )
        if evidence < 3 or suppressed[gap].any():
            spans[index] = 1
    return spans


def _backlogs(counts: Floats, spans: Integers, flags: np.ndarray, step: int) -> list[int]:
    """Reports that tower over those on both sides."""
    ordinary = np.flatnonzero(flags == "")
    reports = np.flatnonzero((flags == "") | (flags == NEGATIVE) | (flags == EXCLUDED))
    # A report that follows a trickle covers that time too.
    covered = np.cumsum(np.where(flags == PARTIAL, spans, 0))[reports]
    days = (spans[reports] + np.diff(covered, prepend=0))[flags[reports] == ""] * step
    rates, found = counts[ordinary] / days, []
    for i in np.flatnonzero(counts[ordinary] >= 30):
        reach = 3 if days[i] >= 7 else 10
        before, after = rates[max(i - reach, 0) : i].tolist(), rates[i + 1 : i + 1 + reach].tolist()
        if len(before) < 3:
            continue
        around = sorted(before + after)
        usual = around[-2] if len(after) >= 3 and days[i] < 7 else around[-1]
        # A new variant can quadruple a week's count, so the latest week gets more room.
        factor = 3 if days[i] < 7 else 2.5 if after else 5
        if rates[i] > factor * usual + 5 * np.sqrt((usual + 1) / days[i]):
            found.append(int(ordinary[i]))
    return found
