"""The last weeks of data without versions, as they stood on one date.

The nightly job keeps one each night. Together they stand in for the versions.
"""

import io
import json
import zipfile
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from forecast.core.arrays import Floats
from forecast.surveillance.panel import Panel

_DAYS = 119  # delays of up to 15 weeks can be learnt


class Snapshot:
    def __init__(self, names: Sequence[str], last_day: int, values: Floats) -> None:
        self.last_day, self._values = last_day, values
        self._rows = {name: row for row, name in enumerate(names)}

    @classmethod
    def of(cls, panel: Panel, downloaded: bool) -> "Snapshot | None":
        """None if no delay could be learnt from it, or it is a file with versions of its own.

        A hub's versions may be gone one day.
        """
        fills_in = panel.layout == "own" or panel.weekly  # the NYT and JHU date by report
        if not fills_in or (panel.version_ends and not downloaded):
            return None
        places, last = range(len(panel.places)), panel.last_date
        values = panel.grids(places, np.array([panel.last_day]), last - _DAYS + 1, last)[0]
        return cls(_names(panel, places), last, values)

    @classmethod
    def read(cls, path: Path) -> "Snapshot | None":
        """None if the file is absent or damaged: delays are then learnt from the other nights."""
        try:
            with np.load(path) as file:
                return cls(file["names"].tolist(), int(file["last_day"]), file["values"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def encoded(self) -> bytes:
        file, names = io.BytesIO(), np.array(list(self._rows))
        np.savez_compressed(file, names=names, last_day=self.last_day, values=self._values)
        return file.getvalue()

    def grid(self, panel: Panel, places: Sequence[int], first: int, last: int) -> Floats:
        """What it holds of today's places, with a column for each day."""
        rows = np.array([self._rows.get(name, -1) for name in _names(panel, places)])
        columns = np.arange(first, last + 1) - self.last_day + self._values.shape[1] - 1
        held = (rows >= 0)[:, None] & (columns >= 0) & (columns < self._values.shape[1])
        return np.where(held, self._values[rows].take(columns, axis=1, mode="clip"), np.nan)


def _names(panel: Panel, places: Sequence[int]) -> list[str]:
    """With what is counted, so that a job that changes its column starts afresh."""
    counted = [panel.signal.title, panel.count_title]
    return [json.dumps([*counted, *panel.places[place][:4]]) for place in places]


Snapshots = dict[date, Snapshot]
