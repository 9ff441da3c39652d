"""CDC's three hubs. What a hub's own tasks.json says is read from there, and is not repeated."""

from datetime import time
from typing import NamedTuple
from zoneinfo import ZoneInfo


class Hub(NamedTuple):
    pathogen: str
    repository: str  # on GitHub
    versioned_file: str  # in its folder target-data
    longest_name: int  # of a team or a model, as its schema had it in 2026
    #: What its README asks beyond its tasks.json.
    whole_admissions: bool = False
    samples_of_ed_visits: bool = True
    closes_at: time = time(23, tzinfo=ZoneInfo("America/New_York"))
    closes_on: int = -3  # days from the reference date, where no tasks.json is at hand

    @property
    def admissions(self) -> str:
        """Its primary target."""
        return f"wk inc {self.pathogen} hosp"

    @property
    def ed_visits(self) -> str:
        return f"wk inc {self.pathogen} prop ed visits"

    @property
    def plain_files(self) -> dict[str, str]:
        """By target. They lie beside the versioned file, and hold its latest version."""
        return {
            self.admissions: "target-hospital-admissions.csv",
            self.ed_visits: "target-ed-visits-prop.csv",
        }


HUBS = {
    hub.pathogen: hub
    for hub in (
        Hub("covid", "CDCgov/covid19-forecast-hub", "time-series.parquet", 21),
        Hub(
            "flu",
            "cdcepi/FluSight-forecast-hub",
            "time-series.csv",
            16,
            whole_admissions=True,
            samples_of_ed_visits=False,
        ),
        Hub("rsv", "CDCgov/rsv-forecast-hub", "time-series.parquet", 21),
    )
}
