"""Run a job for one night, or replay it for several."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from forecast.core.calendar import as_date
from forecast.core.errors import InputError
from forecast.core.files import write_file
from forecast.execution.cluster import open_executor
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.jobs.fingerprint import fingerprint
from forecast.jobs.nightly.job_file import Job
from forecast.jobs.nightly.night import Night, problem_of
from forecast.jobs.nightly.plan import Entry, Plan
from forecast.jobs.nightly.publish import publish, publish_failure, publish_side_by_side
from forecast.jobs.nightly.region_run import is_current, run_region
from forecast.jobs.nightly.retention import prune
from forecast.jobs.nightly.store import SNAPSHOT, Store
from forecast.jobs.nightly.webhook import notify
from forecast.jobs.run_folder import expand_run
from forecast.report.night import Alert
from forecast.report.overview import Overview
from forecast.surveillance.dataset import Dataset


def run_job(
    job: Job,
    days: Sequence[date] = (),
    only: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Iterator[Night]:
    """Each night as it finishes. Without `days`, the job's own date or else the data's last."""
    days = days or ([job.as_of] if job.as_of else [])
    with open_executor(workers, scheduler, progress, job.timeout) as executor:
        executor.prepare(run_region.__module__)
        yield from (_side_by_side if job.pathogens else _nights)(job, days, only, executor)


def expand_stored(folder: Path, progress: Progress) -> Path:
    """With the earlier nights' forecasts on its page, if the run lies in a store."""
    night, slug = folder.resolve().parent, folder.resolve().name
    store = Store(night.parent)
    if not store.exists or night.name not in map(str, nights := store.nights()):
        return expand_run(folder, lambda reports: ())
    with store.locked(progress):
        return expand_run(folder, partial(store.past_forecasts, slug, nights, as_date(night.name)))


def _side_by_side(
    job: Job, days: Sequence[date], only: Sequence[str], executor: Executor
) -> Iterator[Night]:
    """A pathogen whose data fail leaves the others to finish."""
    overviews, failures, store = dict[str, Overview](), dict[str, str](), Store(job.out)
    with store.locked(executor.progress):
        for name, part in job.by_pathogen().items():
            try:
                for night in _nights(part, days, only, executor):
                    overviews[name] = night.overview
                    yield night
            except InputError as error:
                failures[name] = str(error)
        # As in a single store, a replay of an old night leaves the front page alone.
        if all(each.day == Store(job.out / name).nights()[0] for name, each in overviews.items()):
            publish_side_by_side(store, overviews, failures)
    if failures:
        raise InputError(" ".join(f"{name}: {cause}" for name, cause in failures.items()))


def _nights(
    job: Job, days: Sequence[date], only: Sequence[str], executor: Executor
) -> Iterator[Night]:
    store, dataset, as_of = Store(job.out), Dataset(job), days[-1] if days else None
    try:
        plan = Plan(job, dataset, as_of)
        earliest, latest = _extent(dataset, plan, as_of)
    except InputError as error:
        if store.exists:
            with store.locked(executor.progress):
                publish_failure(store, str(error))
        unsent = notify(
            job.webhook, store, job.out.name, [("The job", Alert("failed", str(error)))]
        )
        raise InputError(f"{error} {unsent}".rstrip()) from None
    # A mistyped year would become the store's latest night, and hide all that follow.
    if days and not earliest <= days[0] <= days[-1] <= max(latest, date.today() + timedelta(1)):
        raise InputError(f"Choose dates from {earliest}, where the data begin, up to today.")
    chosen = {plan.find(name).slug for name in only} or {entry.slug for entry in plan.entries}
    with store.locked(executor.progress):
        for asked in days or [latest]:
            day = _night_for(asked, plan, dataset, store) if job.lean else asked
            store.open_night(day)
            if snapshot := dataset.remember(partial(store.snapshots, day), day):
                write_file(store.night(day) / SNAPSHOT, snapshot.encoded())
            notices = plan.warnings + [f"No new data had come by {asked}."] * (day != asked)
            night = Night(store, day, asked if days else max(day, date.today()), notices)
            night.run(plan.entries, chosen, dataset, job.lean, executor)
            executor.progress("Writing the site", 0, 1)
            publish(store, overview := night.overview, job.keep)
            if asked == (as_of or latest) and day == store.nights()[0]:
                _tell(job, store, overview)
            if job.keep:
                prune(store, job.keep)
            yield night


def _tell(job: Job, store: Store, overview: Overview) -> None:
    subject = "SIMULATED " * overview.simulated + (overview.subject or job.out.name)
    title = f"{subject} as of {overview.day}"
    overview.notices.extend(filter(None, [notify(job.webhook, store, title, overview.alerts)]))


def _night_for(day: date, plan: Plan, dataset: Dataset, store: Store) -> date:
    """That day; or the latest night, if it already holds the runs that this one would make."""
    nights = store.nights()
    if not nights or nights[0] >= day:
        return day
    folder = store.night(nights[0])
    regions = Store.record(folder).get("regions", {})
    failed = {slug for slug, region in regions.items() if region["status"] == "failed"}
    dataset.remember(partial(store.snapshots, nights[0]), day)

    def digest(entry: Entry, on: date) -> str | None:
        with suppress(InputError):
            return fingerprint(problem_of(entry, dataset, on), with_context=False)
        return None

    def has_nothing_new(entry: Entry) -> bool:
        if entry.slug in failed:  # it has no run to compare with
            return digest(entry, nights[0]) == digest(entry, day)
        with suppress(InputError):
            return is_current(folder / entry.slug, problem_of(entry, dataset, day), True)
        return False

    return nights[0] if all(map(has_nothing_new, plan.entries)) else day


def _extent(dataset: Dataset, plan: Plan, as_of: date | None) -> tuple[date, date]:
    """If no region at all can be found, the fault is the job's or its data's."""
    dates: list[date] = []
    errors = []
    for entry in plan.entries:
        try:
            dates += dataset.extent(entry.query, as_of)
        except InputError as error:
            errors.append(error)
    if not dates:
        raise errors[0] if errors else InputError("The data hold none of the job's regions.")
    return min(dates), max(dates)
