import json
import socket

import pytest

import forecast


@pytest.fixture
def table(small_reports, tmp_path):
    small_reports.counts.astype(int).to_csv(tmp_path / "cases.csv")
    return tmp_path / "cases.csv"


def test_a_run_that_does_not_converge_says_so_everywhere(command, table, tmp_path):
    (tmp_path / "short.toml").write_text("[sampling]\nwalkers = 64\ness = 1e6\nmax_steps = 1")
    status, out, err = command(
        *("run", "[red]Town", "--data", table, "--population", 10**6, "--periods", 1),
        *("--settings", tmp_path / "short.toml", "--workers", 1, "--out", tmp_path / "run"),
    )
    summary = json.loads((tmp_path / "run" / "summary.json").read_text(encoding="utf-8"))
    assert status == 0
    assert "[red]Town" in out
    assert "NOT CONVERGED" in out
    assert "sampling.max_steps" in err
    assert summary["converged"] is False
    assert "NOT CONVERGED" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    figure = forecast.plot(forecast.open_run(tmp_path / "run"))
    assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Town"], "Give --population"),
        (["Town", "--population", "-5"], "population must be"),
        (["Town", "--population", "9999", "--as-of", "2020-01-30"], "Too few cases"),
        (["Town", "--as-of", "2021-01-01"], "from 2020-01-21 to 2020-03-30"),
        (["Town", "--as-of", "yesterday"], "YYYY-MM-DD"),
        (["Town", "--horizon", "0"], "horizon"),
        (["Town", "--population", "9999", "--workers", "0"], "workers"),
        (["Town", "--count-column", "nope"], "It has 'date', 'cases'"),
        (["Town", "--data", "absent.csv"], "Cannot read absent.csv"),
        (["Town", "--settings", "absent.toml"], "Cannot read absent.toml"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(command, table, tmp_path, arguments, message):
    status, _, err = command("run", *arguments, "--data", table, "--out", tmp_path / "a" / "run")
    assert (status, err.count("Error:")) == (2, 1)
    assert message in err
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("name", "message"), [("Phenix", "Did you mean Phoenix"), ("Portland", "38900  Portland")]
)
def test_a_bad_region_is_refused_before_any_download(command, tmp_path, name, message):
    status, _, err = command("run", name, "--out", tmp_path / "run")
    assert status == 2
    assert message in err


def test_no_network_says_what_to_do(command, tmp_path, monkeypatch):
    monkeypatch.setenv("FORECAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with socket.socket() as ours:  # bound and not listening, so connections are refused
        ours.bind(("127.0.0.1", 0))
        mirror = f"http://127.0.0.1:{ours.getsockname()[1]}"
        status, _, err = command("run", "Ohio", "--source-url", mirror, "--out", tmp_path / "run")
    assert status == 2
    assert "no connection" in err
    assert "--data" in err
    assert not (tmp_path / "run").exists()


def test_cases_prints_only_csv_with_gaps_left_empty(command, tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text("date,new_cases\n2020-03-01,5\n2020-03-03,0\n2020-03-04,-2\n")
    expected = "date,cases\n2020-03-01,5\n2020-03-02,\n2020-03-03,0\n2020-03-04,-2\n"
    assert command("cases", "Town", "--data", file)[:2] == (0, expected)


def test_regions_lists_every_namesake(command):
    status, out, _ = command("regions", "new york")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[1:4]] == ["35620", "36", "36061"]
