"""Hold tonight's data against the store, before anything in it is replaced."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from forecast.core.calendar import Calendar
from forecast.core.errors import InputError
from forecast.jobs.nightly.plan import Entry, Plan
from forecast.jobs.nightly.store import Store
from forecast.jobs.run_folder import read_summary
from forecast.jobs.run_tables import read_input
from forecast.jobs.summary import restore_signal
from forecast.surveillance.dataset import Dataset
from forecast.surveillance.series import Counts

# Judgements. A report is lost if it has gone or halved; new ones make up for those that a feed
# of fixed length drops.
_LEAST_KEPT, _HALVED = 0.8, 0.5
_DAMAGE = (InputError, OSError, ValueError, LookupError)


def refuse_another_signal(store: Store, plan: Plan, dataset: Dataset, as_of: date | None) -> None:
    """One store holds one kind of series, or its nights could not be compared."""
    if store.parts():
        raise InputError(
            f"{store.folder} holds a job of several pathogens. Give this job another `out`."
        )
    for run in (run for day in store.nights() for run in store.runs(day)):
        with suppress(*_DAMAGE):
            stored = restore_signal(summary := read_summary(run), Calendar())
            break
    else:
        return
    signal = dataset.signal([entry.query for entry in plan.entries], as_of)
    changed = signal.differences(stored)
    # Until format 4, a user's file might be misnamed. Only what the job itself says is held to it.
    if "unit" not in summary and dataset.settings.data:
        changed = [
            part
            for part in changed
            if part in ("pathogen", "measure") and getattr(dataset.settings, part)
        ]
    if changed:
        raise InputError(
            f"{store.folder} holds forecasts of {stored.full_title}, but the job now reads"
            f" {signal.full_title}: its {changed[0]} changed. Give it another `out`, or"
            " change it back."
        )


def setbacks(store: Store, plan: Plan, dataset: Dataset, day: date) -> dict[str, str]:
    """By folder name: how a region's data fall short of those of its latest run."""
    nights, found = store.nights(), dict(_vanished(store, plan, dataset, day))
    for entry in plan.entries:
        if run := next(store.earlier_runs(entry.slug, nights, date.max), None):
            with suppress(*_DAMAGE):  # a damaged run is no standard
                found[entry.slug] = _setback(run, entry, dataset, day)
    return {slug: cause for slug, cause in found.items() if cause}


def _vanished(store: Store, plan: Plan, dataset: Dataset, day: date) -> Iterator[tuple[str, str]]:
    """A job of all regions does not ask for those that the data have lost."""
    if not (plan.is_open_ended and store.nights()):
        return
    night, planned = store.night(store.nights()[0]), {entry.slug for entry in plan.entries}
    for slug in Store.record(night).get("regions", {}).keys() - planned:
        with suppress(*_DAMAGE):
            region = read_summary(night / slug)["data"]["region"]
            if not any(
                dataset.holds(name, day) for name in (region["code"], region["name"]) if name
            ):
                yield slug, f"The data no longer have {region['name']}."


def _setback(run: Path, entry: Entry, dataset: Dataset, day: date) -> str:
    then = read_input(run, read_summary(run)["target"])["count"].dropna()
    if not dataset.holds(entry.query, day):
        return f"The data no longer have {entry.label}."
    now = _reports(dataset.series(entry.query, day, entry.population, allow_stale=True).daily)
    days = [each.toordinal() for each in then.index.date]  # type: ignore[attr-defined]
    if max(now) < days[-1]:
        return (
            f"The data of {entry.label} end on {date.fromordinal(max(now))}, but reached"
            f" {date.fromordinal(days[-1])} on the night of {run.parent.name}."
        )
    values = np.array([now.get(each, np.nan) for each in days])
    kept = int(np.sum(values >= np.minimum(then, _HALVED * then)))
    if kept + len(now.keys() - days) < _LEAST_KEPT * len(days):
        return (
            f"Of the {len(days):,} reports that {entry.label} had on the night of"
            f" {run.parent.name}, {len(days) - kept:,} have gone or fallen by over half."
        )
    return ""


def _reports(daily: Counts) -> dict[int, float]:
    rows = np.flatnonzero(np.isfinite(daily.values))
    return dict(zip((daily.first.toordinal() + rows).tolist(), daily.values[rows], strict=True))
