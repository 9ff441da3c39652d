import json

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.prediction.severity import severity_basis
from tests.simulation import wave


def predicted(start, **columns):
    table = pd.DataFrame({"date": pd.date_range(start, periods=84)} | columns)
    table["new_cases"] = wave(np.random.default_rng(0), 84, 3000, r=1000)
    return forecast.predict(
        forecast.fit(forecast.load_reports("T", table, count_column="new_cases", population=10**8))
    )


def test_deaths_and_beds_follow_those_that_are_reported():
    result = predicted("2022-03-01", deaths=6 * np.arange(84), new_admissions=51)
    last = result.table[result.table["date"] == "2022-05-23"].set_index(["target", "quantile"])[
        "value"
    ]
    assert last["implied_deaths", 0.5] == pytest.approx(6, rel=0.1)
    assert last["implied_deaths", 0.975] > 1.3 * last["implied_deaths", 0.5]
    assert last["implied_in_hospital", 0.5] == pytest.approx(51 / 0.17, rel=0.1)  # Little's law


def test_the_severity_of_2020_is_not_shown_for_later_years(tmp_path):
    assert set(severity_basis(predicted("2020-03-01").fit).values()) == {"fixed values"}
    page = forecast.save_run(result := predicted("2022-03-01"), tmp_path)
    assert "implied_deaths" in result.targets
    assert "hospital and deaths" not in page.read_text("utf-8")
    assert (
        json.loads((tmp_path / "summary.json").read_bytes())["severity"]["implied_deaths"] is None
    )


@pytest.mark.parametrize(("day", "reported"), [("2022-01-15", 718), ("2022-07-01", 270)])
def test_californias_deaths_are_near_the_reported_ones(real, day, reported):
    reports = forecast.load_reports("California", real("nyt/us-states.csv"), as_of=day)
    deaths = forecast.predict(forecast.fit(reports)).bands("implied_deaths")[0.5]
    assert deaths.loc[:day].iloc[-7:].sum() == pytest.approx(reported, rel=0.3)
