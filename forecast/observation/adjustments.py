"""The list of what a fit did about irregular reports."""

from datetime import date
from typing import Any

import pandas as pd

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
    table = reports.table.loc[pd.Timestamp(since) :]
    flagged = table[table["flag"] != ""]
    return [
        {
            "date": f"{day:%Y-%m-%d}",
            "flag": flag,
            "count": None if pd.isna(count) else int(count) if count.is_integer() else count,
            "action": actions[flag],
        }
        for day, count, flag in flagged[["count", "flag"]].itertuples()
    ]
