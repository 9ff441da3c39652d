"""Run a job for one night, or replay it for several."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from forecast.core.errors import InputError
from forecast.core.files import write_file, write_files
from forecast.execution.cluster import open_executor
from forecast.execution.executor import Executor
from forecast.execution.progress import Progress, silent
from forecast.execution.worker import Failure
from forecast.forecasters.fitting import prepare
from forecast.forecasters.result import Fit, Problem
from forecast.jobs.nightly.job_file import Job
from forecast.jobs.nightly.plan import Entry, Plan
from forecast.jobs.nightly.publish import publish
from forecast.jobs.nightly.region_run import earlier_fit, is_current, run_region
from forecast.jobs.nightly.review import review
from forecast.jobs.nightly.store import SNAPSHOT, Store, read_json
from forecast.observation.reports import Reports
from forecast.report.night import Alert, RegionNight
from forecast.report.site import failure_page
from forecast.surveillance.dataset import Dataset


@dataclass
class Night:
    day: date
    fitted: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)
    regions: list[RegionNight] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def run_job(
    job: Job,
    days: Sequence[date] = (),
    only: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Iterator[Night]:
    """Each night as it finishes. Without `days`, the job's own date or else the data's last."""
    store, dataset, days = Store(job.out), Dataset(job), days or ([job.as_of] if job.as_of else [])
    as_of = days[-1] if days else None
    try:
        plan = Plan(job, dataset, as_of)
        earliest, latest = _extent(dataset, plan, as_of)
    except InputError as error:
        _announce_failure(store, error, progress)
        raise
    # A mistyped year would become the store's latest night, and hide all that follow.
    if days and not earliest <= days[0] <= days[-1] <= max(latest, date.today() + timedelta(1)):
        raise InputError(f"Choose dates from {earliest}, where the data begin, up to today.")
    chosen = {plan.find(name).slug for name in only} or {entry.slug for entry in plan.entries}
    with (
        open_executor(workers, scheduler, progress, job.timeout) as executor,
        store.locked(progress),
    ):
        for day in days or [latest]:
            night = Night(day, notices=list(plan.warnings))
            store.open_night(day)
            if snapshot := dataset.remember(partial(store.snapshots, day), day):
                write_file(store.night(day) / SNAPSHOT, snapshot.encoded())
            _fit_regions(
                night, [e for e in plan.entries if e.slug in chosen], dataset, store, executor
            )
            today = day if days else max(day, date.today())
            _look_over(night, plan.entries, store, today, progress)
            publish(store, day, night.regions, night.notices)
            yield night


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


def _announce_failure(store: Store, error: InputError, progress: Progress) -> None:
    """Whoever opens the site in the morning must not take yesterday's page for today's."""
    if store.exists:
        with store.locked(progress):
            when, nights = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}", store.nights()
            write_file(
                store.folder / "index.html", failure_page(str(error), when, [*nights, None][0])
            )


def _fit_regions(
    night: Night, entries: list[Entry], dataset: Dataset, store: Store, executor: Executor
) -> None:
    folder, nights = store.night(night.day), store.nights()

    def report_progress() -> None:
        done = len(night.fitted) + len(night.unchanged) + len(night.failures)
        executor.progress(f"Forecasting as of {night.day}", done, len(entries))

    def tasks() -> Iterator[tuple[str, tuple[Problem, Fit | str]]]:
        for entry in entries:
            report_progress()
            try:
                series = dataset.series(entry.query, night.day, entry.population, allow_stale=True)
                problem = prepare(Reports.of(series, frozenset(entry.excluded)), entry.settings)
                if is_current(folder / entry.slug, problem):
                    night.unchanged.append(entry.slug)
                    continue
                last = next(store.earlier_runs(entry.slug, nights, night.day), None)
                task = problem, earlier_fit(last, problem)
            except Exception as error:  # one region's failure stays its own
                night.failures[entry.slug] = Failure.of(error)
            else:
                yield entry.slug, task

    for slug, outcome in executor.outcomes(run_region, tasks()):
        if isinstance(outcome, Failure):
            night.failures[slug] = outcome
        else:
            try:
                write_files(outcome, folder / slug)
                night.fitted.append(slug)
            except OSError as error:
                night.failures[slug] = Failure(f"Its run could not be saved: {error.strerror}.")
        report_progress()


def _look_over(
    night: Night, entries: list[Entry], store: Store, today: date, progress: Progress
) -> None:
    """Every region of the job gets its place on the page, whether or not it ran just now."""
    folder, nights = store.night(night.day), store.nights()
    failures = _standing_failures(read_json(folder / "alerts.json"), night) | night.failures
    for index, entry in enumerate(entries):
        progress("Writing the site", index, len(entries))
        region = RegionNight(entry.slug, entry.label, "not run")
        if entry.slug not in failures and (folder / entry.slug).is_dir():
            try:
                earlier = store.earlier_runs(entry.slug, nights, night.day)
                region.alerts, region.view = review(folder / entry.slug, earlier, today)
                region.status = "done"
            except Exception as error:
                failures[entry.slug] = night.failures[entry.slug] = Failure.of(error)
        if failure := failures.get(entry.slug):
            region.status, region.alerts = "failed", [Alert("failed", failure.cause)]
            region.trace = failure.trace
        night.regions.append(region)


def _standing_failures(record: dict[str, Any], night: Night) -> dict[str, Failure]:
    """Failures of this night's earlier start, in regions that have not been tried again."""
    failed = (alert for alert in record.get("alerts", ()) if alert["kind"] == "failed")
    causes = {alert["folder"].split("/")[-1]: alert["message"] for alert in failed}
    mended = {*night.fitted, *night.unchanged}
    return {slug: Failure(cause) for slug, cause in causes.items() if slug not in mended}
