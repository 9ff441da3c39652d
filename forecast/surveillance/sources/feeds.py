"""From a source's addresses to one panel, whichever of its files can be had."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from forecast.core.errors import InputError
from forecast.surveillance.panel import Panel, aligned, combine
from forecast.surveillance.reading import to_panel
from forecast.surveillance.signal import ADMISSIONS, Signal
from forecast.surveillance.sources import nhsn
from forecast.surveillance.sources.fetch import Download, Fetched, Unavailable, fetch
from forecast.surveillance.sources.publishers import hub_signals, nhsn_data_set, plain_hub_file
from forecast.surveillance.sources.settings import DataSettings, SourceName
from forecast.surveillance.sources.socrata import download_pages
from forecast.surveillance.tables.table import Table, read_table

_PUBLISHED_AFTER = 4  # days: a hub has the week to Saturday on Wednesday


class Feed(NamedTuple):
    panel: Panel
    old_copies: Sequence[str] = ()  # a warning for each that stands in for a failed download
    detours: Sequence[str] = ()  # the data are current, but came another way than usual


def download(settings: DataSettings, source: SourceName, addresses: Sequence[str]) -> Feed:
    if settings.by and source != "nhsn":
        raise InputError(f"--source {source} has no groups. For ages, give --source nhsn.")
    if source == "cdc":
        return _from_hub(settings, addresses)
    if source == "nhsn":
        return _from_nhsn(settings, addresses)
    files = [_get(settings, url, to_panel) for url in addresses]
    warnings = [text for file in files for text in file.warnings]
    return Feed(combine([file.content for file in files]), warnings)


def _get(
    settings: DataSettings,
    url: str,
    as_panel: Callable[[Table], Panel],
    how: Download | None = None,
) -> Fetched[Panel]:
    def read(path: Path) -> Panel:
        return as_panel(read_table(path, settings, url.rsplit("/", 1)[-1]))

    return fetch(url, read, download=how)


def _from_nhsn(settings: DataSettings, addresses: Sequence[str]) -> Feed:
    found, errors = list[Fetched[Panel]](), list[Unavailable]()
    for url in addresses:
        try:
            found.append(_get(settings, url, nhsn_data_set, partial(download_pages, nhsn.FIELDS)))
        except Unavailable as error:
            errors.append(error)
    if not found:
        raise errors[0]
    newer = max(found, key=lambda each: (each.content.last_date, not each.problem))
    if newer.problem:
        return Feed(newer.content, newer.warnings)
    problems = [each.problem for each in found if each.problem] + [each.problem for each in errors]
    used = f"NHSN's other data set, {newer.content.names}, is used, and may be the older one."
    return Feed(newer.content, detours=[f"{problem} {used}" for problem in problems])


def _from_hub(settings: DataSettings, addresses: Sequence[str]) -> Feed:
    """The versioned file, continued by the plain ones where it is absent or behind."""
    signals, plain = hub_signals(settings.hub.pathogen), dict[Signal, Fetched[Panel]]()
    versioned, error = None, None
    try:
        versioned = _get(settings, addresses[0], to_panel)
    except Unavailable as unavailable:
        error = unavailable
    for signal, url in zip(signals, addresses[1:], strict=True):
        with suppress(InputError):  # not every hub or mirror has them
            plain[signal] = _get(settings, url, partial(plain_hub_file, signal=signal))
    asked = [s for s in signals if s.measure.name == (settings.measure or ADMISSIONS.name)]
    if not versioned and not (asked and asked[0] in plain):
        raise error or InputError("The hub has no such measure.")

    held = [versioned.content, versioned.content.companion] if versioned else []
    panels = {panel.signal: panel for panel in held if panel}
    main = next(iter(panels), None) or asked[0]
    problem = versioned.problem if versioned else error.problem if error else ""
    used = {}
    for signal, file in plain.items():
        ahead = file.content.last_date - (panels[signal].last_date if signal in panels else 0)
        if ahead > 0 or (ahead == 0 and problem and not file.problem):
            used[signal] = file
            panels[signal] = _continued(panels.get(signal), file.content)
    panel = panels.pop(main)
    panel = replace(
        panel, companion=next((aligned(p, panel.places) for p in panels.values()), None)
    )
    old_copies = [text for file in used.values() for text in file.warnings]
    if versioned and main not in used:
        old_copies += versioned.warnings
    if not used:
        return Feed(panel, old_copies)
    cause = problem or f"{settings.hub.versioned_file} is older than the hub's plain files."
    names = " and ".join(file.content.files[0].name for file in used.values())
    return Feed(panel, old_copies, [f"{cause} The latest figures are those of {names}."])


def _continued(versions: Panel | None, latest: Panel) -> Panel:
    """With a plain file as the last version, which is dated as the hub would have dated it."""
    if versions is None:
        return latest
    published = min(latest.last_date + _PUBLISHED_AFTER, date.today().toordinal())
    if latest.last_date == versions.last_date:
        published = versions.last_day
    rows = versions.rows[versions.rows["version"] < published]
    latest = replace(latest, rows=latest.rows.assign(version=published))
    return combine([replace(versions, rows=rows, companion=None), latest])
