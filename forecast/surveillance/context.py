"""Other data that a series may learn from, as they stood on the date of its forecast."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

from forecast.surveillance.signal import Signal
from forecast.surveillance.vintages import Vintage

MOST_WEEKS_BEHIND = 2  # as around holidays. The weeks that a context lacks are forecast


@dataclass(frozen=True, eq=False)
class Context:
    vintage: Vintage  # which ends with the context's last whole week
    parent: str  # the name of the region that is selected there, if the series lies in one
    has_its_seasons: bool  # not if it is of the other hemisphere

    @property
    def signal(self) -> Signal:
        return self.vintage.signal

    def weeks_behind(self, end: date) -> int:
        """A week that ends within three days of another is taken for the same."""
        return round((end - self.vintage.end).days / 7)

    def as_far_as(self, end: date) -> tuple[Vintage, int]:
        """Up to the week of that date, or else to its own end; and how many weeks it then lacks."""
        behind = self.weeks_behind(end)
        return replace(self.vintage, end=self.vintage.end + timedelta(weeks=min(behind, 0))), max(
            behind, 0
        )

    def described(self, end: date) -> dict[str, Any]:
        return {
            "source": self.vintage.vintages.panel.source,
            "signal": self.signal.title,
            "parent": self.parent or None,
            "last_date": str(self.as_far_as(end)[0].end),
        }
