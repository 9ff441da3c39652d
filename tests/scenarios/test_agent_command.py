"""`forecast agents`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import InputError
from forecast.scenarios.agents.projection import mean_and_band
from forecast.scenarios.agents.settings import AgentStudy

NORTH_CAROLINA = Path(__file__).parents[2] / "data" / "scenarios" / "north-carolina.toml"
#: The medians of its calibration.
AS_CALIBRATED = {
    "parameters": {"R0": 2.37, "hospital_days": 3.9},
    "seeding": {"multiplier": 21},
    "transmission": {"factors": [1.07, 1.11, 0.99, 1.12, 1.01]},
    "intervention": [
        {"quarantine": "published", "schools": "closed"},
        {"start": "2020-03-30", "mobility": 0.52},
        {"start": "2020-06-26", "mask_share": 0.18},
    ],
}
QUICK = {"days": 30, "replications": 3, "population": {"agents": 20_000}, "workers": 1}


def test_the_built_in_state_is_labelled_and_its_tables_agree(command, tmp_path):
    (tmp_path / "mine.toml").write_text(
        command("agents", "--template")[1].replace("days = 240", "days = 50"), "utf-8"
    )
    out, flags = tmp_path / "out", ["--agents", 20_000, "--replications", 3, "--workers", 1]
    status, printed, warned = command("agents", tmp_path / "mine.toml", *flags, "--out", out)
    assert status == 0
    assert "With 20 agents to a tract" in warned
    assert "SIMULATED POPULATION" in printed
    assert "SIMULATED POPULATION" in (out / "report.html").read_text("utf-8")
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["simulated"], summary["population"]) == (True, pytest.approx(10_500_000))
    assert AgentStudy(**summary["settings"]).replications == 3

    daily = pd.concat(pd.read_csv(out / name) for name in ("daily.csv", "daily_by_county.csv"))
    sums = daily.pivot_table("value", ["scenario", "day", "measure"], "by", "sum")
    assert {"infections", "in_hospital", "deaths"} < set(daily["measure"])
    for by in ("age", "race", "county"):
        assert sums[by].to_numpy() == pytest.approx(sums["all"].to_numpy(), abs=0.02)


def test_a_seed_repeats_exactly_with_any_number_of_workers():
    first = forecast.agents(**QUICK).daily
    assert first.equals(forecast.agents(**QUICK | {"workers": 2}).daily)
    assert not first.equals(forecast.agents(**QUICK, seed=1).daily)


def test_a_scenario_that_changes_nothing_averts_nothing():
    step = {"mask_share": 1, "mask_efficacy": 0}
    scenarios = [{"name": "A"}, {"name": "B", "intervention": [step]}]
    totals = forecast.agents(**QUICK, scenario=scenarios).totals
    assert not totals[["averted", "averted_lower", "averted_upper"]].to_numpy().any()


def test_a_small_state_gets_one_agent_for_each_person():
    tracts = Path(__file__).parent / "samples" / "format-1" / "simulated-tracts.csv"
    result = forecast.agents(**QUICK | {"population": {"tracts": tracts}})
    assert result.summary["scenarios"][0]["people_per_agent"] == 1
    assert "gets 20,000" in " ".join(result.warnings)


def test_the_band_is_two_standard_deviations():
    assert np.ravel(mean_and_band(np.array([[1.0, 3, 5]]))).tolist() == [3, -1, 7]


def test_imports_arrive_at_their_rate():
    keys = {"days": 200, "seeding": {"infections": 0}, "parameters": {"R0": 1e-3}}
    result = forecast.agents(
        **QUICK | keys | {"population": {"agents": 400_000}}, scenario=[{"name": "A"}]
    )
    assert result.total("A", "infections")["value"] == pytest.approx(45 * 200, rel=0.1)


def test_reported_cases_are_scaled_by_the_lab_multiplier():
    cases = {"first_date": "2020-03-24", "counts": "daily", "values": [10] * 161}
    result = forecast.agents(**QUICK | {"days": 160, "replications": 1}, observed={"cases": cases})
    assert result.observed["cumulative_infections"].values.iloc[0] == 100
    daily = result.observed["infections"].values
    assert daily.iloc[[48, 146, 159]].tolist() == pytest.approx([80, 40, 40])


def test_north_carolina_is_drawn_over_its_reports(real, tmp_path):
    first = AgentStudy.read(NORTH_CAROLINA).model_dump(exclude_unset=True)["scenario"][:1]
    keys = {"days": 130, "replications": 3, "scenario": first, "workers": 1} | AS_CALIBRATED
    result = forecast.agents(NORTH_CAROLINA, inputs=real("nc").parent, out=tmp_path, **keys)
    published = pd.read_csv(real("nc/hospital.csv"), index_col="date", parse_dates=True)
    census = published["in_hospital"]["2020-03-24":"2020-08-01"].dropna()
    assert result.observed["in_hospital"].values.tolist() == census.tolist()
    deaths = pd.read_csv(real("jhu/time_series_covid19_deaths_US.csv"))
    total = deaths["8/1/20"][deaths["Province_State"] == "North Carolina"].sum()
    errors = result.summary["scenarios"][0]["errors"]
    assert errors["cumulative_deaths"]["last_reported"] == total
    assert max(error["relative_error"] for error in errors.values()) < 0.3
    assert "Wake County, NC" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "reports.png").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"intervention": [{"mask_share": 60}]}, "intervention #1.mask_share"),
        ({"intervention": [{"mobility": 60}]}, "mobility: give a share"),
        ({"intervention": [{"mobility": "absent.csv"}]}, "Cannot read absent.csv"),
        ({"intervention": [{"quarantine": "yes"}]}, 'quarantine: .* or "published"'),
        ({"intervention": [{"schools": "shut"}]}, "schools #1: input should be 'open'"),
        ({"parameters": {"hospital_risk": [0.1, 0.2]}}, "hospital_risk: give one value, or 5"),
        ({"parameters": {"symptomatic_share": 0.3}}, "cannot exceed omega / theta"),
        ({"population": {"agents": 2000}}, "population.agents: 1,000 tracts need"),
        ({"population": {"commuting": "c.csv"}}, "commuting needs tracts"),
        ({"seeding": {"infections": 2e7}}, "more infections than people"),
    ],
)
def test_impossible_input_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        forecast.agents(**QUICK | keys, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
