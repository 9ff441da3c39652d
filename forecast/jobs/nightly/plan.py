"""From a job's names to the regions that they mean, each with its folder and settings."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, quoted
from forecast.forecasters.settings import Settings
from forecast.jobs.nightly.exclusions import read_exclusions
from forecast.jobs.nightly.job_file import Job
from forecast.surveillance.dataset import Dataset, names_many
from forecast.surveillance.geography.regions import Region, candidates

_RESERVED = re.compile(r"|index|con|prn|aux|nul|com\d|lpt\d")  # by the site, or by Windows


@dataclass
class Entry:
    query: str
    label: str
    slug: str
    settings: Settings
    population: int | None = None
    excluded: dict[date, str] = field(default_factory=dict)


def slug_of(region: Region) -> str:
    """A folder name that is safe on any system, and the same however the region was spelled."""
    group = region.group.replace("+", " plus").replace("<", "under ").replace(">", "over ")
    slug = fold(f"{region.name} {group}").replace(" ", "-")
    namesake = {"country": "state", "county": "metro"}.get(region.kind)
    if namesake and region.name in (other.name for other in candidates(region.name, [namesake])):
        return f"{slug}-{region.kind}"
    return (
        _with_digest(slug, region.name)
        if _RESERVED.fullmatch(slug) or len(slug.encode()) > 80
        else slug
    )


def _with_digest(slug: str, name: str) -> str:
    return f"{slug[:40]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


class Plan:
    """A name that the data do not know still gets an entry, and fails on its own."""

    def __init__(self, job: Job, dataset: Dataset, as_of: date | None) -> None:
        self._dataset, self._as_of = dataset, as_of
        self.is_open_ended = any(map(names_many, job.regions))
        self.warnings: list[str] = []
        self._entries: dict[object, Entry] = {}
        for query in dataset.expand(job.regions, as_of):
            key, region = self._identify(query)
            entry = Entry(query, region.label, slug_of(region), job.settings_with(None))
            self._entries.setdefault(key, entry)
        slugs = Counter(entry.slug for entry in self.entries)
        for entry in self.entries:
            entry.slug = (
                _with_digest(entry.slug, entry.query) if slugs[entry.slug] > 1 else entry.slug
            )

        for name, own in job.region.items():
            entry = self.find(name)
            entry.settings, entry.population = job.settings_with(own), own.population
        for name, days in read_exclusions(job.exclusions, job).items():
            key, _ = self._identify(name)
            if key in self._entries:
                self._entries[key].excluded |= days
            elif isinstance(key, str):  # one file may serve several jobs, but not with typos
                self.warnings.append(
                    f"The exclusions name {quoted(name)}, which the data do not have."
                )

    @property
    def entries(self) -> list[Entry]:
        return list(self._entries.values())

    def find(self, name: str) -> Entry:
        entry = self._entries.get(self._identify(name)[0])
        entry = entry or next((e for e in self.entries if name == e.slug), None)
        if entry is None:
            regions = listing(quoted(entry.query) for entry in self.entries)
            raise InputError(f"{quoted(name)} is not one of the job's regions: {regions}.")
        return entry

    def _identify(self, name: str) -> tuple[object, Region]:
        try:
            panel, selection, _ = self._dataset.locate(name, self._as_of)
        except InputError:
            return fold(name), Region(name)
        return (selection.region, tuple(selection.places)), replace(
            selection.region, group=panel.group_for(name)
        )
