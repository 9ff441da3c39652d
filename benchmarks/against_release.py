"""Speed and size beside the last release, in one run. Name the parts to run, or none for all.

They are: night backtest run counties. All take about an hour on two cores.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import (
    Cost,
    best_seconds,
    data_file,
    job,
    measured,
    megabytes,
    our_command,
    verdict,
)
from benchmarks.released import RELEASE, released_command
from forecast.jobs.run_folder import read_summary
from forecast.surveillance.geography.regions import all_regions

JHU, CDC = "jhu/time_series_covid19_confirmed_US.csv", "hubs/covid/time-series.parquet"
LAST = ("--as-of", "2020-09-13")
COMMANDS = {RELEASE: released_command, "now": our_command}


def jhu_night(folder: Path, name: str, regions: object, *flags: str) -> Cost:
    keys = {"data": str(data_file(JHU)), "model": "recent", "regions": regions}
    file = job(folder, name, **keys | ({} if name == RELEASE else {"lean": True}))
    with measured(include_self=False) as cost:
        COMMANDS.get(name, our_command)("nightly", file, *LAST, *flags)
    runs = [read_summary(file.parent) for file in folder.glob(f"{name}/*/*/summary.json")]
    ess = [run["ess_min"] for run in runs]
    print(
        f"{name}: {len(runs)} runs, {sum(run['converged'] for run in runs)} converged, ESS"
        f" {np.median(ess):.0f} (least {min(ess):.0f}), {cost.seconds:.0f} s, {cost.megabytes:.0f}"
        f" MB of memory, {1000 * megabytes(folder / name) / len(runs):.0f} KB a region"
    )
    return cost


def metros() -> list[str | None]:
    return [region.code for region in all_regions().values() if region.kind == "metro"]


def night(folder: Path) -> None:
    old, new = (jhu_night(folder, name, metros()).seconds for name in COMMANDS)
    print(f"384 metro areas: {old / new:.1f} times faster, {verdict(old / new >= 5)}")


def compare(title: str, goal: float, repeats: int, folder: Path, *arguments: object) -> None:
    def once(name: str) -> None:
        COMMANDS[name](*arguments, "--out", out := tempfile.mkdtemp(dir=folder))
        assert (Path(out) / "report.html").exists()

    old, new = best_seconds({name: lambda n=name: once(n) for name in COMMANDS}, repeats).values()
    print(f"{title}: {old:.1f} s and {new:.1f} s, {old / new:.2f}, {verdict(old / new >= goal)}")


def backtest(folder: Path) -> None:
    dates = ("--from", "2025-03-01", "--to", "2025-04-19")
    compare("424 forecasts", 3, 2, folder, "backtest", "--data", data_file(CDC), *dates)


def run(folder: Path) -> None:
    compare("Ohio", 2, 4, folder, "run", "Ohio", "--data", data_file(CDC))
    flags = ("--data", data_file("lin2021/msa_daily_cases.csv"), "--as-of", "2020-06-21")
    compare("New York", 1, 2, folder, "run", "New York", "--model", "history", *flags)


def counties(folder: Path) -> None:
    from distributed import LocalCluster

    few, many = jhu_night(folder, "metros", metros()), jhu_night(folder, "counties", "all counties")
    met = many.seconds <= 10 * few.seconds and many.megabytes < 2000
    print(f"All counties take {many.seconds / few.seconds:.1f} times as long: {verdict(met)}")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        jhu_night(folder, "dask", "all counties", "--scheduler", cluster.scheduler_address)
    files = list((folder / "dask").glob("*/*/forecast.csv"))
    same = sum(
        file.read_bytes() == (folder / "counties" / file.relative_to(folder / "dask")).read_bytes()
        for file in files
    )
    met = same == len(list(folder.glob("counties/*/*/forecast.csv")))
    print(f"{same} of {len(files)} forecasts are the same on Dask: {verdict(met)}")


if __name__ == "__main__":
    for command in COMMANDS.values():  # so that both have compiled their kernels
        with tempfile.TemporaryDirectory() as scratch:
            command("run", "Ohio", "--data", data_file(CDC), "--out", scratch)
    for part in (night, backtest, run, counties):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
            sys.stdout.flush()
