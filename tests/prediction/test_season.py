import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm

import forecast
from forecast.core.calendar import date_at
from forecast.prediction.season.outlook import thresholds_from
from forecast.prediction.season.usual import usual_season
from forecast.prediction.season.weeks import NORTHERN, SOUTHERN, SeasonWeeks
from tests.simulation import predicted, seasons


def outlook(last, settings=None, options=None, columns=None, **shape):
    table = seasons(np.random.default_rng(0), last, **shape).rename(columns=columns or {})
    return predicted("Town", table, {"season": True} | (settings or {}), **options or {})


@pytest.fixture(scope="module")
def december():
    return outlook("2025-12-13")


def test_before_the_peak_it_is_expected_about_when_and_as_high_as_usual(december):
    season = december.season
    chances = pd.Series(season["peak_week"])
    assert (chances.sum(), season["name"]) == (pytest.approx(1), "2025/26")
    assert season["p_peak_passed"] < 0.05
    assert chances["2026-01-03":"2026-02-28"].sum() > 0.7
    assert season["peak_height"]["q2.5"] < 1020 < season["peak_height"]["q97.5"]
    assert season["peak_height"]["median"] == pytest.approx(1020, rel=0.35)
    # The area of a normal curve, and the floor.
    assert season["total"]["median"] == pytest.approx(1000 * 5 * (2 * np.pi) ** 0.5 + 700, rel=0.35)
    stay = 7 * season["peak_in_hospital"]["median"] / season["peak_height"]["median"]
    assert stay == pytest.approx(5.2, rel=0.15)


def test_its_paths_begin_with_the_forecasts_and_give_its_answers(december):
    whole, short = december.paths(), outlook("2025-12-13", {"season": False}).paths()
    assert whole.query("horizon <= 4").reset_index(drop=True).equals(short)
    assert str(whole["target_end_date"].max().date()) == "2026-05-30"
    highest = whole.groupby("draw")["value"].max().median()
    assert december.season["peak_height"]["median"] == pytest.approx(highest, rel=0.01)


def test_well_after_the_peak_it_has_passed_and_is_the_reported_one():
    result = outlook("2026-03-21")
    reported = result.fit.reports.counts["2025-10":]
    assert result.season["p_peak_passed"] > 0.9
    assert result.season["peak_week"][str(reported.idxmax().date())] > 0.9
    assert result.season["peak_height"]["median"] == reported.max()


def test_an_early_small_wave_may_be_followed_by_a_higher_one():
    table = seasons(np.random.default_rng(0), "2025-12-13")
    table.loc[table.index[-7:], "flu_admissions"] = [60, 150, 300, 380, 330, 250, 190]
    season = predicted("Town", table, {"season": True}).season
    assert sum(p for week, p in season["peak_week"].items() if week > "2026-01-11") > 0.5


def test_the_places_own_timing_counts():
    def expected_week(peak):
        chances = outlook("2025-10-11", peak=peak, first="2014-07-05").season["peak_week"]
        return np.average(range(len(chances)), weights=list(chances.values()))

    assert expected_week("03-01") > expected_week("01-01") + 2


@pytest.mark.parametrize("options", [{"within": "Australia"}, {}])
def test_a_southern_season_runs_from_april(options):
    season = outlook("2025-06-14", options=options, peak="08-01", first="2022-01-01").season
    assert (season["first_week"], season["last_week"]) == ("2025-04-05", "2025-11-29")
    assert "2025-07" < max(season["peak_week"], key=season["peak_week"].get) < "2025-09"


def test_the_dates_can_be_set():
    season = outlook("2025-12-13", {"season_dates": ("11-15", "4-30")}).season
    assert (season["first_week"], season["last_week"]) == ("2025-11-15", "2026-04-25")
    for dates in (("13-01", "05-31"), ("10-01", "10-20")):
        with pytest.raises(forecast.InputError, match="season_dates"):
            forecast.Settings(season_dates=dates)


@given(st.integers(0, 4000), st.sampled_from([NORTHERN, SOUTHERN, ("08-01", "07-31")]))
def test_every_week_has_a_season_on_its_own_weekday(day, dates):
    weeks = SeasonWeeks.around(day, dates)
    assert (weeks.first - day) % 7 == (weeks.last - day) % 7 == 0
    assert weeks.first - 63 <= day <= weeks.last + 70
    assert dates[0] <= f"{date_at(weeks.first):%m-%d}" <= dates[0][:3] + "07"


@pytest.mark.parametrize(
    ("shape", "name", "said"),
    [
        ({"first": "2025-07-05"}, "flu", "no earlier season"),
        ({}, "covid", "no fixed season"),
        ({"heights": (0,)}, "flu", "not been clearly higher"),
        ({"first": "2024-07-06"}, "measles", "One earlier year"),
    ],
)
def test_it_says_why_there_is_none(tmp_path, shape, name, said):
    result = outlook("2025-12-13", columns={"flu_admissions": f"{name}_admissions"}, **shape)
    assert said in forecast.save_run(result, tmp_path).read_text("utf-8")
    season = json.loads((tmp_path / "summary.json").read_bytes())["season"]
    assert (said in season["reason"], "peak_week" in season) == (True, False)


def test_a_short_series_takes_its_earlier_seasons_from_the_context(tmp_path):
    state = seasons(np.random.default_rng(1), "2025-12-13", heights=(10_000,))
    state.assign(region="Ohio").to_csv(file := tmp_path / "state.csv", index=False)
    result = outlook(
        "2025-12-13",
        options={"context": file, "within": "Ohio", "counts": "daily"},
        first="2025-09-06",
    )
    assert "Ohio" in result.season["stand_in"]
    assert usual_season(result.fit.reports, result.fit.settings).peak == pytest.approx(
        1020, rel=0.15
    )
    assert result.season["peak_height"]["q2.5"] < 1020 < result.season["peak_height"]["q97.5"]
    assert result.season["levels"] is None
    forecast.save_run(result, tmp_path / "run")
    assert forecast.predict(forecast.open_run(tmp_path / "run").fit).season == result.season


def test_levels_are_percentiles_of_a_log_normal_fit_to_earlier_peaks():
    peaks = lognorm.ppf(np.linspace(0.001, 0.999, 999), 0.5, scale=100)
    assert thresholds_from(peaks) == pytest.approx(
        lognorm.ppf([0.4, 0.9, 0.975], 0.5, scale=100), rel=0.01
    )
    levels = outlook("2026-01-31", heights=(0, 800, 1000, 1200, 3000)).season["levels"]
    assert (levels["now"], levels["seasons"]) == ("very high", 3)
    assert levels["thresholds"]["moderate"] == pytest.approx(930, rel=0.05)
    assert outlook("2025-12-13", first="2024-07-06").season["levels"] is None


def test_given_levels_need_no_earlier_season():
    result = outlook("2025-12-13", {"levels": (100, 600, 90_000)}, first="2025-07-05")
    levels, highest = result.season["levels"], result.paths().groupby("draw")["value"].max()
    assert levels["now"] == "moderate"
    assert levels["chances"]["high"] == (highest >= 600).mean()
    with pytest.raises(forecast.InputError, match="rising"):
        forecast.Settings(levels=(3, 2, 1))


def test_a_settled_peak_can_still_be_revised_where_the_data_have_versions(real):
    file = real("hubs/flu/time-series.csv.gz")
    height = predicted("Ohio", file, {"season": True}, as_of="2025-04-30").season["peak_height"]
    assert height["q2.5"] < 0.98 * height["median"] < height["q97.5"] / 1.04
