"""The list of what a fit did about irregular reports."""

from datetime import date
from typing import Any

import numpy as np

from forecast.core.calendar import date_at, day_number, day_numbers
from forecast.observation import flags
from forecast.observation.reports import Reports

_ACTIONS = {
    flags.NO_REPORT: "its cases are expected in the next report",
    flags.MISSING: "left out",
    flags.PARTIAL: "added to the next report",
    flags.NEGATIVE: "left out",
    flags.BACKLOG: "left out",
    flags.INCOMPLETE: "left out",
    flags.LATE: "left out, and nowcast from the days before",
    flags.EXCLUDED: "left out, as the exclusions ask",
}


def list_adjustments(reports: Reports, since: date, drop_backlogs: bool) -> list[dict[str, Any]]:
    """One entry for each flagged date that the fit covers."""
    actions = dict(_ACTIONS)
    if not drop_backlogs:
        actions[flags.BACKLOG] = "kept; set reporting.drop_backlogs to leave it out"
    days, counts = day_numbers(reports.table.index.to_numpy()), reports.table["count"].to_numpy()
    entries = []
    usual = ["", flags.NO_REPORT] if reports.signal.calendar.long_period else [""]
    for index in np.flatnonzero(~np.isin(reports.flags, usual) & (days >= day_number(since))):
        day, flag, count = (
            str(date_at(days[index])),
            str(reports.flags[index]),
            float(counts[index]),
        )
        reason = (
            f": {reports.reasons[day]}" if flag == flags.EXCLUDED and day in reports.reasons else ""
        )
        shown = None if np.isnan(count) else int(count) if count.is_integer() else count
        entries.append(
            {"date": day, "flag": flag, "count": shown, "action": actions[flag] + reason}
        )
    return entries
