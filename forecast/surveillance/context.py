"""What a file shows beyond one region's latest series: its other regions, and earlier editions."""

import warnings
from datetime import date
from functools import lru_cache

import numpy as np

from forecast.arrays import Floats
from forecast.surveillance.panel import Panel
from forecast.surveillance.regions import all_regions
from forecast.surveillance.reports import Context
from forecast.surveillance.selection import own_regions

WEEKS = 16
_FEWEST_PEERS = 8
_MOST_PEERS = 100
_EDITIONS = 12
_REVISED_WEEKS = 3


class Surroundings:
    """Works out the `Context` for one panel. Regions of one date share most of the work."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._weekly = lru_cache(maxsize=4096)(self._weekly_counts)
        self._peers = lru_cache(maxsize=16)(self._largest_places)

    def context(self, places: list[int], as_of: date, end: int, cumulative: bool) -> Context:
        """`end` is the ordinal of the series' last day."""
        peers, people = self._peers(as_of)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # weeks without any count give NaN
            growth, level = [], None
            if peers:
                weekly = _without_lumps(self._weekly(peers, as_of, end, cumulative))
                growth, level = _shared_growth(weekly), _typical_level(weekly, people)
            shift, variance = self._revisions(tuple(places), peers, as_of, end, cumulative)
        return Context(tuple(growth), level, tuple(shift), tuple(variance))

    def _largest_places(self, as_of: date) -> tuple[tuple[int, ...], Floats]:
        """The places that serve as peers, and their populations where known."""
        panel, rows = self._panel, self._panel.rows
        if panel.layout == "countries":  # their waves and their testing have too little in common
            return (), np.zeros(0)
        known = (rows["day"].to_numpy() <= as_of.toordinal()) & (
            rows["edition"].to_numpy() <= as_of.toordinal()
        )
        place, listed = rows["place"].to_numpy()[known], rows["population"].to_numpy()[known]
        regions = (
            own_regions(tuple(panel.places))
            if panel.layout == "own"
            else [all_regions().get(p.code) for p in panel.places]
        )
        people = np.array([(r and r.population) or np.nan for r in regions], dtype=float)
        people[place[listed > 0]] = listed[listed > 0]
        present = np.flatnonzero(np.bincount(place, minlength=len(people)))
        if panel.layout != "own":
            present = present[np.isfinite(people[present])]
        chosen = np.sort(present[np.argsort(-people[present], kind="stable")[:_MOST_PEERS]])
        return (
            (tuple(chosen), people[chosen]) if len(chosen) >= _FEWEST_PEERS else ((), np.zeros(0))
        )

    def _weekly_counts(
        self, places: tuple[int, ...], as_of: date, end: int, cumulative: bool
    ) -> Floats:
        """Shape (places, WEEKS), for the weeks up to `end`. NaN where a week is incomplete."""
        days = 7 * WEEKS + 7
        rows = self._panel.known(list(places), as_of, check=False, since=end - days + 1)
        rows = rows[rows["day"] <= end]
        order = np.argsort(places)
        grid = np.full((len(places), days), np.nan)
        row = order[np.searchsorted(np.array(places)[order], rows["place"])]
        grid[row, rows["day"] - end + days - 1] = rows["value"]
        weeks = grid.reshape(len(places), -1, 7)
        if cumulative:
            latest = 6 - np.isfinite(weeks[..., ::-1]).argmax(axis=2, keepdims=True)
            return np.diff(np.take_along_axis(weeks, latest, 2)[..., 0])
        filled = np.isfinite(weeks).sum(axis=2)
        complete = filled >= np.maximum(np.median(filled[:, -4:], axis=1, keepdims=True), 1)
        return np.where(complete, np.nansum(weeks, axis=2), np.nan)[:, 1:]

    def _revisions(
        self, own: tuple[int, ...], peers: tuple[int, ...], as_of: date, end: int, cumulative: bool
    ) -> tuple[list[float], list[float]]:
        """How the latest weeks of earlier editions have changed since: in log, the latest first."""
        earlier = {
            (end - last) // 7: edition
            for edition, last in self._panel.edition_ends.items()
            if edition <= as_of and 0 < end - last <= 7 * _EDITIONS and (end - last) % 7 == 0
        }
        if not earlier:
            return [], []

        def changes(places: tuple[int, ...], summed: bool) -> Floats:
            def weekly(edition: date, back: int) -> Floats:
                counts = self._weekly(places, edition, end - 7 * back, cumulative)[:, ::-1]
                counts = counts.sum(axis=0, keepdims=True) if summed else counts
                return np.log1p(np.where(counts > 0, counts, np.nan))

            now, n = weekly(as_of, 0), _REVISED_WEEKS
            return np.array([now[:, b : b + n] - weekly(e, b)[:, :n] for b, e in earlier.items()])

        mine = changes(own, summed=True)[:, 0]
        usual, seen = np.nan_to_num(np.nanmedian(mine, axis=0)), np.isfinite(mine).sum(axis=0)
        pooled = np.zeros(_REVISED_WEEKS)
        if peers:
            each = np.nanmedian(changes(peers, summed=False), axis=0).clip(-0.3, 0.3)
            pooled = np.nan_to_num(np.nanmean(each, axis=0))
        shift = (seen * usual.clip(-0.7, 0.7) + 2 * pooled) / (seen + 2)
        variance = np.nan_to_num(np.nanmean((mine - usual).clip(-0.5, 0.5) ** 2, axis=0))
        return (shift.round(4).tolist(), variance.round(6).tolist())


def _without_lumps(weekly: Floats) -> Floats:
    """Blank the weeks without a report, and those that caught up afterwards."""
    empty = ~(weekly > 0)
    empty[:, 1:] |= weekly[:, 1:] < 0.03 * weekly[:, :-1]
    late = np.pad(empty & np.isfinite(weekly), ((0, 0), (1, 0)))[:, :-1]
    return np.where(empty | late, np.nan, weekly)


def _shared_growth(weekly: Floats) -> list[float]:
    """The peers' log growth into each week, as a trimmed mean that trusts large counts more."""
    growth = np.diff(np.log(weekly + 0.5))
    middle = np.nanmedian(growth, axis=0)
    limit = 2.25 * np.nanmedian(np.abs(growth - middle), axis=0)
    weights = np.where(np.isfinite(growth), 1 / (0.02 + 2 / weekly[:, 1:]), 0)
    trimmed = np.nansum(weights * growth.clip(middle - limit, middle + limit), axis=0)
    shared = trimmed / weights.sum(axis=0)
    unusable = np.flatnonzero(np.isfinite(growth).sum(axis=0) < _FEWEST_PEERS / 2)
    return list(shared[unusable.max(initial=-1) + 1 :].round(4).tolist())


def _typical_level(weekly: Floats, people: Floats) -> float | None:
    """The peers' median of weekly counts per person in the last two weeks, in log."""
    level = np.nanmedian(np.nanmean(np.log(weekly[:, -2:] / people[:, None]), axis=1))
    return round(float(level), 4) if np.isfinite(level) else None
