"""Learn once from all regions of a date, and say what that means for each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats
from forecast.forecasters.recent.depletion import Depletion
from forecast.forecasters.recent.learning.outlook import LONGEST_WINDOW, Outlook
from forecast.forecasters.recent.learning.predictors import (
    BY_THE_CALENDAR,
    GROUPS,
    HORIZONS,
    NAMES,
    SPREAD_NAMES,
    Rows,
    expected_growth,
    rows_of,
)
from forecast.forecasters.recent.learning.regression import Regression, regress, weights_of
from forecast.forecasters.recent.learning.shared import (
    Shared,
    filled,
    share_out,
    shared_growth,
    without_pandemic,
)
from forecast.forecasters.recent.learning.shipped import Shipped
from forecast.forecasters.recent.learning.smoothing import Smoothed, learn_window, smooth
from forecast.forecasters.recent.learning.tables import WEEKS, Table
from forecast.forecasters.recent.settings import SHARED_WEIGHT

# Added to the log scale for each unit of a fortnight's growth, since a new wave is like no other.
# It evens out the coverage of rising and falling weeks in benchmarks/choose_settings.py.
RISING_DOUBT = 0.3
_DRAWN = [NAMES.index("growth"), NAMES.index("growth before")]  # from the posterior, draw by draw
_RISING = np.array(SPREAD_NAMES) == "growth"
_PEERS = slice(None, -1)


class Guide(NamedTuple):
    """For a series from other data than those that were learnt from."""

    report_sd: float  # its own, since a town's reports are far noisier than a state's
    growth: Floats | None = None  # into each week, of the place that it lies in


class Standing(NamedTuple):
    """One region, as the lessons see it."""

    outlook: Outlook
    smoothed: Smoothed
    expected: Floats  # the window's prior mean of growth


@dataclass
class Lessons:
    """`table` holds the peers, or else the one region. `allowed` names groups of predictors."""

    table: Table
    allowed: frozenset[str]
    depletion: Depletion
    shipped_for: Callable[[bool], Shipped]  # given whether the data show seasons
    _regressions: dict[frozenset[str], Regression] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.table = table = self._usable(self.table)
        growths = np.array([shared_growth(table.counts), shared_growth(table.companion)])
        self.has_peers, start = len(table.counts) > 1, self.shipped_for(False)
        self._growths = SHARED_WEIGHT * np.array(filled(growths))
        expected = expected_growth(table, *self._growths[:, _PEERS])
        prior = start.among_peers if self.has_peers else start.alone
        self.window = learn_window(table.counts, expected, prior)
        self._smoothed = smooth(table.counts, expected, self.window)
        levels = np.where(np.isfinite(table.counts), self._smoothed.levels[..., 0], np.nan)
        # A lone region's growth is noisy, so its seasons are taken as they were known a week later.
        hindsight = np.append(self._smoothed.growth[0, 1:, 1], np.nan) + 0 * levels
        self.shared: Shared = share_out(
            table, growths, levels, growths[:, -1] if self.has_peers else hindsight
        )
        present = {
            "peers": self.has_peers,
            "populations": self.has_peers,
            "shared companion": np.isfinite(growths[1, -1, -2:]).all(),
            "seasons": self.shared.has_seasons,
        }
        self.allowed -= {group for group, found in present.items() if not found}

    @cached_property
    def rows(self) -> Rows:
        return self._rows(self.table, self._smoothed, _PEERS)[0].known()

    def regression(self, groups: frozenset[str]) -> Regression:
        if groups not in self._regressions:
            start = self.shipped_for("seasons" in groups)
            used = groups if start.has_levelling else groups - {"populations"}
            names = [name for group in used for name in GROUPS[group]]
            self._regressions[groups] = regress(
                self.rows, weights_of(self.rows), names, start.evidence
            )
        return self._regressions[groups]

    def standing(self, own: Table, row: int | None = None, guide: Guide | None = None) -> Standing:
        """`row` is the region's own among the peers, which is left out of what they share."""
        own = self._usable(own)
        others = slice(-1, None) if row is None else slice(row, row + 1)
        shared = self._growths[:, others]
        expected, window = expected_growth(own, *shared), self.window
        if guide:
            expected = expected if guide.growth is None else guide.growth[None]
            window = learn_window(own.counts, expected, window._replace(report_sd=guide.report_sd))
        smoothed = smooth(own.counts, expected, window)
        rows, has = self._rows(own, smoothed, others)
        last = Rows(*(part[0, -1] for part in rows))
        groups = self.allowed - ({"populations", "companion"} - has)
        found = self.regression(groups)
        effects = found.coefficients * last.predictors
        noise = np.sqrt(np.nan_to_num(smoothed.report_variance[0, -1], nan=window.report_sd**2))
        outlook = Outlook(
            self.shared.growth[others][0, -LONGEST_WINDOW:],
            (expected - shared[0])[0, -LONGEST_WINDOW:],
            effects.sum(axis=1) - effects[:, _DRAWN].sum(axis=1),
            np.sum(effects * BY_THE_CALENDAR, axis=1),
            found.coefficients[:, _DRAWN],
            last.predictors[0, NAMES.index("above peers")] * ("populations" in groups),
            self.shared.season[WEEKS + HORIZONS :] * ("seasons" in groups),
            tuple(group for group in GROUPS if group in groups),
            window._replace(report_sd=float(noise)),
            found.levelling,
            float(np.exp(last.spread[0] @ (found.evidence.spread + RISING_DOUBT * _RISING))),
            float(found.evidence.spread[-1]),
        )
        return Standing(outlook, smoothed, expected)

    def next_change(self, table: Table, are_its_peers: bool) -> Floats:
        """The median change in the coming week, for each row."""
        table, others = self._usable(table), _PEERS if are_its_peers else slice(-1, None)
        smoothed = smooth(
            table.counts, expected_growth(table, *self._growths[:, others]), self.window
        )
        rows = self._rows(table, smoothed, others)[0]
        change = rows.predictors[:, -1, 0] @ self.regression(self.allowed).coefficients[0]
        return change + np.nan_to_num(rows.level[:, -1] - np.log1p(table.counts[:, -1]))

    def _usable(self, table: Table) -> Table:
        blank = 1 if "companion" in self.allowed else np.nan
        return without_pandemic(table._replace(companion=table.companion * blank))

    def _rows(self, table: Table, smoothed: Smoothed, others: slice) -> tuple[Rows, set[str]]:
        shared = self.shared.seen_by(others)
        if "seasons" not in self.allowed:
            shared = shared._replace(season=0 * shared.season)
        return rows_of(table, smoothed, shared, self.window, self.depletion)
