import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import forecast
from forecast.evaluation.baseline import flat_line
from forecast.evaluation.scores import score, summarise, weighted_interval_score
from forecast.evaluation.teams import read_teams
from forecast.surveillance.signal import Signal

LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
numbers = st.floats(-1e4, 1e4)


def test_a_worked_example():
    assert weighted_interval_score(LEVELS, np.arange(80, 121, 10), 130) == pytest.approx(21.6)


@given(st.lists(numbers, min_size=5, max_size=5).map(sorted), numbers)
def test_the_score_is_the_weighted_sum_of_interval_scores(values, y):
    def interval(low, high, alpha):
        return high - low + 2 / alpha * (max(low - y, 0) + max(y - high, 0))

    parts = 0.1 * interval(values[0], values[4], 0.2) + 0.25 * interval(values[1], values[3], 0.5)
    expected = (0.5 * abs(y - values[2]) + parts) / 2.5
    assert weighted_interval_score(LEVELS, np.array(values), y) == pytest.approx(expected, abs=1e-8)


def test_the_baseline_is_a_symmetric_random_walk_floored_at_zero():
    steps = np.random.default_rng(0).permutation(10 * norm.ppf((np.arange(52) + 0.5) / 52))
    weekly = 5000 + np.cumsum(np.r_[900, -900, 0, steps])  # the first are over a year ago
    bands = flat_line(weekly, np.array([0.025, 0.5, 0.975]), 4) - weekly[-1]
    assert bands == pytest.approx(
        np.outer(np.sqrt([1, 2, 3, 4]), [-19.6, 0, 19.6]), rel=0.1, abs=1e-9
    )
    assert flat_line(np.array([90.0, 2]), LEVELS, 1)[0, 0] == 0


def test_scores_on_the_log_scale_and_against_any_model():
    keys = {
        "reference_date": 0,
        "location": "A",
        "horizon": 1,
        "target_end_date": 7,
        "quantile": 0.5,
    }
    models = {name: pd.DataFrame([keys | {"value": v}]) for name, v in (("a", 99), ("b", 999))}
    truth = pd.DataFrame([{"location": "A", "target_end_date": 7, "observed": 9}])
    result = forecast.Backtest(None, score(models, truth), truth, None, "a", Signal())
    assert result.scores["log_wis"].tolist() == pytest.approx(np.log([10, 100]))
    ratios = result.summary(against="b").set_index("model").loc["a"]
    assert (ratios["relative_wis"], ratios["relative_log_wis"]) == pytest.approx((90 / 990, 0.5))
    with pytest.raises(forecast.InputError, match="no model 'c'"):
        result.summary(against="c")


def test_the_baseline_scores_like_the_hubs_own(real):
    result = forecast.backtest(
        "2025-02-01",
        "2025-06-28",
        real("cdc/time-series.parquet"),
        regions="Ohio",
        every=28,
        compare=real("cdc/team_forecasts.csv.gz"),
        baseline="CovidHub-baseline",
        workers=1,
    )
    summary = result.summary().set_index("model")
    assert (summary["forecasts"] == 24).all()
    assert summary["relative_wis"]["baseline"] == pytest.approx(1, abs=0.02)


def test_the_hub_teams_get_their_known_scores(real):
    teams = read_teams([real("hub/team_forecasts.csv.gz")], "cases").weekly
    final = pd.read_csv(
        real("hub/weekly_cases_final.csv"), dtype={"location": str}, parse_dates=[1]
    )
    truth = final.set_axis(["location", "target_end_date", "observed"], axis=1).query(
        "observed >= 0"
    )
    scores = score(teams, truth).query("reference_date <= '2021-06-26'")
    summary = summarise(scores, "COVIDhub-baseline", []).set_index("model").round(2)
    assert summary["relative_wis"][["COVIDhub-4_week_ensemble", "LNQ-ens1"]].tolist() == [
        0.79,
        0.66,
    ]
    assert summary["coverage_95"]["COVIDhub-4_week_ensemble"] == 0.82
