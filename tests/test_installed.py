"""The package as users get it: built, and run away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import forecast

PROJECT = Path(__file__).parents[1]


def test_the_demo_runs_from_a_wheel_with_nowhere_to_cache(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    before = set((tmp_path / "site").rglob("*"))
    (tmp_path / "file").touch()  # not even root can make a folder inside a file
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "FORECAST_CACHE": str(tmp_path / "file" / "cache"),
    }
    demo = [sys.executable, "-m", "forecast", "demo", "--out", "demo"]
    done = subprocess.run(demo, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set((tmp_path / "site").rglob("*")) == before
    summaries = [json.loads(f.read_bytes()) for f in (tmp_path / "demo").rglob("summary.json")]
    assert summaries
    assert all(summary["simulated"] and summary["converged"] for summary in summaries)


def test_every_public_name_can_be_imported():
    assert all(getattr(forecast, name).__doc__ for name in forecast.__all__)
