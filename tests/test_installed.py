"""The package as users get it: built, and run away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import nbclient
import nbformat
import pytest

PROJECT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's folder, made by a wheel that has nowhere to cache."""
    home = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    zipfile.ZipFile(next(home.glob("*.whl"))).extractall(home / "site")
    before = set((home / "site").rglob("*"))
    (home / "file").touch()  # not even root can make a folder inside a file
    environment = os.environ | {
        "PYTHONPATH": str(home / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "FORECAST_CACHE": str(home / "file" / "cache"),
    }
    command = [sys.executable, "-m", "forecast", "demo", "--out", "demo"]
    done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert set((home / "site").rglob("*")) == before
    return home / "demo"


def test_the_demo_converges_is_labelled_and_shows_growth(demo):
    summaries = [json.loads(file.read_bytes()) for file in demo.glob("*/*/summary.json")]
    assert len(summaries) == 35
    assert all(summary["simulated"] and summary["converged"] for summary in summaries)
    assert all("SIMULATED DATA" in page.read_text("utf-8") for page in demo.rglob("*.html"))
    assert "sustained_growth" in (demo / "alerts.csv").read_text("utf-8")
    page = (demo / "2025-12-10" / "simulated-city.html").read_text("utf-8")
    assert all(text in page for text in ("Nowcast", "2 years ago", "within the 95% band"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inspect-a-posterior", "r_hat"),
        ("rerun-with-other-priors", "with the survey"),
        pytest.param("reproduce-the-paper", "2020-05-24", marks=pytest.mark.long),
        ("what-if-by-age", "Shield the old"),
    ],
)
def test_the_notebooks_run(demo, real, monkeypatch, name, expected):
    if name == "reproduce-the-paper":
        real("lin2021")  # without these data it would download others
    monkeypatch.setenv("FORECAST_RUN", str(demo / "2025-12-10" / "simulated-city"))
    notebook = nbformat.read(PROJECT / "notebooks" / f"{name}.ipynb", 4)
    nbclient.execute(notebook, cwd=demo, timeout=300)
    outputs = json.dumps([cell.get("outputs", []) for cell in notebook.cells])
    assert expected in outputs
    assert "image/png" in outputs
