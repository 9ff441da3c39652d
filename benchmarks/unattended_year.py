"""A year of weekly nights with retention, 20 of them killed. It takes a quarter of an hour."""

import random
import subprocess
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.common import OURS, data_file, job, megabytes, our_command, verdict
from forecast.jobs.nightly.store import PRUNED
from forecast.jobs.run_folder import is_whole, open_tables, read_summary

THURSDAYS = [date(2024, 10, 3) + timedelta(weeks=week) for week in range(52)]
REGIONS, KEEP, KILLS = 53, 8, 20


def weekly_versions(file: Path) -> Path:
    """CDC's COVID-19 file. A week without a version gets the next one, cut back to that week."""
    table = pd.read_parquet(data_file("hubs/covid/time-series.parquet"))
    released, ends = (pd.to_datetime(table[name]) for name in ("as_of", "target_end_date"))
    versions = []
    for day in map(pd.Timestamp, THURSDAYS):
        next_one = released[released > day - timedelta(7)].min()
        rows = table[(released == next_one) & (ends <= day - timedelta(5))]
        versions.append(rows.assign(as_of=day.date()))
    pd.concat(versions).to_parquet(file)
    return file


def to_keep(store: Path) -> dict[Path, bytes]:
    """All that no later night may change: the tables and summaries, and the user's own files."""
    patterns = ("2*/*.csv", "2*/*.json", "2*/[!.]*/*.csv", "2*/[!.]*/*.json", "**/mine.*")
    return {file: file.read_bytes() for pattern in patterns for file in store.glob(pattern)}


def sound_runs(night: Path) -> int:
    runs = [file.parent for file in night.glob("[!.]*/summary.json")]
    assert all(is_whole(run, read_summary(run)) and open_tables(run).targets for run in runs)
    return len(runs)


def kill(command: list[str], oldest: Path, after: float, pages_left: int) -> str:
    """After so many seconds, or when pruning has left so many pages. Says where the night was."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    end, pages = time.monotonic() + after, list(oldest.glob("*.html"))
    while process.poll() is None and time.monotonic() < end:
        if (oldest / "index.html").exists():
            time.sleep(0.0002)
        elif sum(page.exists() for page in pages) <= pages_left:
            break
    process.kill()
    if process.wait() == 0:
        return "too late"
    begun = not (oldest / "index.html").exists()
    return "while pruning" if begun and not (oldest / PRUNED).exists() else "at another time"


def main(folder: Path) -> None:
    data, store, chance = weekly_versions(folder / "hub.parquet"), folder / "year", random.Random(0)
    file = job(folder, "year", data=str(data), regions="all", lean=True, keep=KEEP)
    nights, calm = [store / str(day) for day in THURSDAYS], len(THURSDAYS) - KILLS
    replay = ("--from", THURSDAYS[0], "--to", THURSDAYS[calm - 2], "--every", 7)
    assert our_command("nightly", file, *replay) == 0
    start = time.monotonic()
    assert our_command("nightly", file, "--as-of", THURSDAYS[calm - 1]) == 0
    seconds, moments = time.monotonic() - start, []

    for week in range(calm, len(THURSDAYS)):
        oldest = nights[week - KEEP]
        for mine in ("mine.html", "ohio/mine.png"):
            (oldest / mine).write_text("mine")
        before, flags = to_keep(store), ["nightly", str(file), "--as-of", str(THURSDAYS[week])]
        after = 10 * seconds if week % 2 else chance.uniform(0, 0.9 * seconds)
        moments.append(kill([*OURS, *flags], oldest, after, chance.randint(10, REGIONS)))
        sound_runs(nights[week])
        assert all(path.read_bytes() == content for path, content in before.items())
        assert our_command(*flags) == 0
        assert all(path.read_bytes() == content for path, content in before.items())

    assert [sound_runs(night) for night in nights] == [REGIONS] * len(nights)
    pages = [len({*night.glob("*.html")} - {night / "mine.html"}) for night in nights]
    assert pages == [0] * (len(nights) - KEEP) + [REGIONS + 1] * KEEP
    assert not [*store.rglob("*.draft"), *store.rglob("*.old")]
    met = megabytes(store) < 500 and "while pruning" in moments and "too late" not in moments
    print(f"{len(nights)} nights of {REGIONS} regions, {seconds:.0f} s each, lost nothing.")
    print(f"Kills: {pd.Series(moments).value_counts().to_dict()}")
    print(f"The store takes {megabytes(store):.0f} MB: {verdict(met)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
