"""The one way in for data: files are read once, and serve any number of regions and dates."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecast.clock import DateLike, as_date
from forecast.errors import InputError
from forecast.surveillance.fetch import fetch
from forecast.surveillance.layouts import to_panel
from forecast.surveillance.panel import Panel, combine
from forecast.surveillance.regions import KINDS, Region, candidates, find_region
from forecast.surveillance.reports import Reports
from forecast.surveillance.selection import SERVED, Selection, select
from forecast.surveillance.series import daily_series, is_cumulative
from forecast.surveillance.sources import ADDRESSES, KINDS_SERVED, DataSettings, file_names
from forecast.surveillance.tables.table import read_table

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def load_reports(
    region: str,
    data: Files = (),
    *,
    source: str | None = None,
    as_of: DateLike | None = None,
    population: int | None = None,
    **options: Any,
) -> Reports:
    """A region's reports from `data` files, or else downloaded from `source`.

    `options` are the command line's other data flags, such as `count_column="new"`.
    """
    settings = data_settings(data, source=source, **options)
    return Dataset(settings).reports(region, as_date(as_of) if as_of else None, population)


def data_settings(data: Files, **options: Any) -> DataSettings:
    files = [data] if isinstance(data, str | os.PathLike) else data
    return DataSettings(data=tuple(map(Path, files)), **options)


class Dataset:
    def __init__(self, settings: DataSettings) -> None:
        self.settings = settings
        self._downloads: dict[tuple[str, ...], tuple[Panel, list[str]] | InputError] = {}
        self._cumulative: dict[tuple[int, date | None], bool] = {}

    def reports(
        self, query: str, as_of: date | None = None, population: int | None = None
    ) -> Reports:
        """Nothing dated or published after `as_of` has any effect."""
        panel, selection, warnings = self.locate(query, as_of)
        rows = panel.known(selection.places, as_of)
        if rows.empty:
            raise _outside(panel, selection, as_of)
        cumulative, notes = panel.cumulative, panel.notes + selection.notes
        if cumulative is None:
            cumulative = self._is_cumulative(panel, as_of)
            reading = "running totals" if cumulative else "new counts"
            notes += [f"The counts were read as {reading}."] * (panel.layout == "own")
        series = daily_series(panel, rows, cumulative)
        dates = pd.date_range(series.first, periods=len(series.counts), name="date", unit="s")
        table = pd.DataFrame({"count": series.counts, "days": series.spans}, index=dates)
        if table["count"].isna().all():
            raise InputError(f"{panel.names} has no counts for {selection.region.label}.")
        _check_date(panel, selection, as_of, int(series.spans[-1]))

        region, origin = _with_population(selection.region, rows, population, panel)
        return Reports(
            region,
            table,
            as_of=as_of or max([dates[-1].date(), *panel.editions]),
            source=panel.source,
            target=panel.target,
            simulated=panel.simulated,
            notes=tuple(dict.fromkeys(origin + notes + series.notes)),
            warnings=tuple(warnings + series.warnings),
        )

    def locate(self, query: str, as_of: date | None) -> tuple[Panel, Selection, list[str]]:
        """The panel that holds a region, its places there, and warnings about an old download."""
        warnings: list[str] = []
        if not self.settings.data:
            source = self.settings.source
            region = find_region(query, KINDS_SERVED[source] if source else KINDS)
            source = source or ("jhu" if region.kind == "country" else "nyt")
            panel, warnings = self._downloaded(source, file_names(source, region.kind, as_of))
        elif len(self._panels) > 1:
            kind = find_region(query, [k for layout in self._panels for k in SERVED[layout]]).kind
            panel = next(panel for layout, panel in self._panels.items() if kind in SERVED[layout])
        else:
            (panel,) = self._panels.values()
        selection = select(panel, query)
        if selection.region.kind == "metro" and panel.layout != "own":
            selection.notes[:0] = _namesake_notes(query)
        return panel, selection, warnings

    @cached_property
    def _panels(self) -> dict[str, Panel]:
        """The user's files by layout, the one that serves states directly first."""
        panels = [self._read(path.expanduser(), None) for path in self.settings.data]
        kinds = {
            (p.target, p.cumulative, p.layout == "own" and p.count_title.casefold()) for p in panels
        }
        if len(kinds) > 1:
            raise InputError(
                "The --data files are of different kinds. Give files of one source, with the"
                " same columns."
            )
        layouts = ("states", "counties", "countries", "own")
        grouped = {name: [p for p in panels if p.layout == name] for name in layouts}
        return {name: combine(group) for name, group in grouped.items() if group}

    def _read(self, path: Path, name: str | None) -> Panel:
        return to_panel(read_table(path, self.settings, name))

    def _downloaded(self, source: str, names: tuple[str, ...]) -> tuple[Panel, list[str]]:
        if names not in self._downloads:
            folder = (self.settings.source_url or ADDRESSES[source]).rstrip("/")
            try:
                got = [fetch(f"{folder}/{n}", partial(self._read, name=n)) for n in names]
                warnings = [warning for _, stale in got for warning in stale]
                self._downloads[names] = combine([panel for panel, _ in got]), warnings
            except InputError as error:
                self._downloads[names] = error  # the next region need not wait for the same answer
        outcome = self._downloads[names]
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def _is_cumulative(self, panel: Panel, as_of: date | None) -> bool:
        if (id(panel), as_of) not in self._cumulative:
            self._cumulative[id(panel), as_of] = is_cumulative(panel, as_of)
        return self._cumulative[id(panel), as_of]


def _namesake_notes(query: str) -> list[str]:
    rivals = candidates(query, ["state"]) or candidates(query, ["county"])
    if not rivals:
        return []
    rival = max(rivals, key=lambda region: region.population or 0)
    spelling = f"{rival.name} State" if rival.kind == "state" else rival.name
    return [f'"{query}" is taken as the metro area. For the {rival.kind}, write "{spelling}".']


def _extent(panel: Panel, selection: Selection) -> tuple[date, date]:
    rows = panel.rows_of(selection.places)
    known = np.maximum(rows["day"], rows["edition"])
    return date.fromordinal(known.min()), date.fromordinal(known.max())


def _outside(panel: Panel, selection: Selection, as_of: date | None) -> InputError:
    first, last = _extent(panel, selection)
    what = "editions" if panel.editions else "reports"
    return InputError(
        f"{as_of} is outside the data: {panel.names} has {what}"
        f" for {selection.region.label} from {first} to {last}. Choose --as-of in that range."
    )


def _check_date(panel: Panel, selection: Selection, as_of: date | None, span: int) -> None:
    if as_of and as_of >= _extent(panel, selection)[1] + timedelta(days=min(span, 7)):
        raise _outside(panel, selection, as_of)


def _with_population(
    region: Region, rows: pd.DataFrame, given: int | None, panel: Panel
) -> tuple[Region, list[str]]:
    if given is not None:
        return replace(region, population=given), []
    listed = rows["population"].dropna()
    if panel.layout == "own" and len(listed):
        return replace(region, population=int(listed.iloc[-1])), []
    if panel.layout == "own" and region.population:
        return region, [f"The population is that of {region.label}; --population changes it."]
    return region, []
