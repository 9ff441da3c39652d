"""Weekly paths: the draws from which totals, groups, beds and hub samples all follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecast.core.arrays import Floats, Integers
from forecast.core.calendar import as_datetimes
from forecast.core.errors import InputError
from forecast.prediction.bands import Bands, count_quantiles, quantiles
from forecast.surveillance.series import EVERYONE

REVISED = 4  # reported weeks with which a path begins, since they may still change
IN_HOSPITAL, IN_ICU = "in_hospital", "in_icu"


@dataclass(frozen=True, eq=False)
class Paths:
    """One series by week: what was reported, and draws of how it goes on."""

    last: int  # the day on which the last reported week ends
    reported: Floats  # up to then; NaN where it is not known
    draws: Floats  # a row for each future: `REVISED` reported weeks, and then the coming ones
    growth: Floats | None = None  # in each future, in log, as the verdict defines it
    population: int | None = None

    @property
    def coming(self) -> Floats:
        return self.draws[:, REVISED:]

    @property
    def coming_days(self) -> Integers:
        return self.last + 7 * np.arange(1, self.coming.shape[1] + 1)

    @property
    def reported_days(self) -> Integers:
        return self.last + 7 * np.arange(1 - len(self.reported), 1)

    @cached_property
    def all_bands(self) -> Bands:
        """From the first week that may still change."""
        days = self.last + 7 * np.arange(1 - REVISED, self.coming.shape[1] + 1)
        is_whole = np.array_equal(self.coming, self.coming.round())
        return Bands(days, (count_quantiles if is_whole else quantiles)(self.draws))

    @property
    def bands(self) -> Bands:
        """Of the coming weeks."""
        return self.all_bands.between(self.last + 1)

    @property
    def settled(self) -> Floats:
        """The reported weeks, with the late reports that are expected."""
        weeks = self.reported_until(self.last, max(len(self.reported), REVISED))
        weeks[-REVISED:] = np.median(self.draws[:, :REVISED], axis=0) + 0 * weeks[-REVISED:]
        return weeks[len(weeks) - len(self.reported) :]

    def reported_until(self, last: int, weeks: int) -> Floats:
        known = self.reported[: max(len(self.reported) - (self.last - last) // 7, 0)]
        return np.pad(known, (weeks, 0), constant_values=np.nan)[len(known) :]

    def between(self, first: int, end: int) -> Floats:
        """Draws of the weeks that end on these days. Before its own, they are the reports."""
        earlier = max((self.last - first) // 7 + 1 - REVISED, 0)
        known = self.reported_until(self.last - 7 * REVISED, earlier)
        weeks = np.hstack([np.tile(known, (len(self.draws), 1)), self.draws])
        start = (first - self.last) // 7 + REVISED - 1 + earlier
        return weeks[:, start : start + (end - first) // 7 + 1]

    def first(self, draws: int) -> "Paths":
        growth = None if self.growth is None else self.growth[:draws]
        return replace(self, draws=self.draws[:draws], growth=growth)

    def times(self, factor: float) -> "Paths":
        return replace(self, reported=self.reported * factor, draws=self.draws * factor)

    def __add__(self, other: "Paths") -> "Paths":
        """Future by future, over the weeks that both reach."""
        if (self.last - other.last) % 7:
            raise InputError("Their weeks end on different weekdays.")
        size = min(len(self.draws), len(other.draws))
        parts, last = (self.first(size), other.first(size)), min(self.last, other.last)
        end = min(part.last + 7 * part.coming.shape[1] for part in parts)
        if end <= max(self.last, other.last):
            raise InputError("The forecast of one ends before the reports of another do.")
        weeks = max(len(self.reported), len(other.reported))
        one, another = (part.between(last - 7 * (REVISED - 1), end) for part in parts)
        growth = None
        if parts[0].growth is not None and parts[1].growth is not None:
            sizes = [np.nan_to_num(each[:, REVISED - 1]).mean() + 1e-12 for each in (one, another)]
            growth = np.average([parts[0].growth, parts[1].growth], axis=0, weights=sizes)
        return Paths(
            last,
            self.reported_until(last, weeks) + other.reported_until(last, weeks),
            one + another,
            growth,
            self.population and other.population and self.population + other.population,
        )


@dataclass(frozen=True, eq=False)
class PathSet:
    """All paths of one place. A row is the same future in each of them, and in every other set."""

    main: Paths
    groups: Mapping[str, Paths] = field(default_factory=dict)
    beds: Mapping[str, Paths] = field(default_factory=dict)  # IN_HOSPITAL and IN_ICU

    @property
    def by_group(self) -> dict[str, Paths]:
        return {EVERYONE: self.main, **self.groups}

    def parts(self) -> dict[tuple[str, str], Paths]:
        """By the name of the field, and the name within it."""
        named = {"main": {"": self.main}, "groups": self.groups, "beds": self.beds}
        return {(kind, name): part for kind, each in named.items() for name, part in each.items()}

    @classmethod
    def of(cls, parts: Mapping[tuple[str, str], Paths]) -> "PathSet":
        def named(kind: str) -> dict[str, Paths]:
            return {name: paths for (found, name), paths in parts.items() if found == kind}

        return cls(parts["main", ""], named("groups"), named("beds"))

    def first(self, draws: int) -> "PathSet":
        return PathSet.of({key: paths.first(draws) for key, paths in self.parts().items()})

    def __add__(self, other: "PathSet") -> "PathSet":
        """Of what both have."""
        ours, theirs = self.parts(), other.parts()
        return PathSet.of({key: ours[key] + theirs[key] for key in ours if key in theirs})


def paths_table(
    paths: PathSet, location: str, draws: int, reference: int | None = None
) -> pd.DataFrame:
    """The rows of paths.parquet for one place: after that day, or else after its last week."""
    reference = paths.main.last if reference is None else reference
    skipped = (reference - paths.main.last) // 7
    tables = []
    for name, group in paths.by_group.items():
        values = group.coming[:draws, skipped:]
        size, weeks = values.shape
        columns = {
            "reference_date": as_datetimes(np.full(values.size, reference)),
            "location": location,
            "draw": np.arange(1, size + 1, dtype=np.int32).repeat(weeks),
            "horizon": np.tile(np.arange(1, weeks + 1, dtype=np.int16), size),
            "target_end_date": as_datetimes(np.tile(group.coming_days[skipped:], size)),
            "value": values.ravel(),
        }
        columns |= {"group": name} if paths.groups else {}
        for kind, beds in paths.beds.items() if name == EVERYONE else ():
            columns[kind] = beds.coming[:draws, skipped:].ravel()
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
