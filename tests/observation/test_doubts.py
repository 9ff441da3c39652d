"""Last reports that allow two readings, feeds that have stopped, and other odd series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from tests.observation.test_late_reports import load, next_week
from tests.simulation import write_counts
from tests.surveillance.test_signals import SAMPLES


def test_a_spike_may_be_a_backlog_or_a_surge(tmp_path):
    week, result = next_week(reports := load(SAMPLES / "real_surge.csv"))
    # A bound on the mixture's 25% quantile would say how the backlog reading alone is forecast:
    # that quantile is about its median. So each reading is held against a forecast of its own.
    as_backlog, _ = next_week(replace(reports, ambiguity=None))
    assert week[0.25] < as_backlog[0.5] < 900 < week[0.75]
    assert as_backlog[0.975] < 900
    assert "backlog, or the start of a surge" in reports.warnings[0]
    saved = forecast.open_run(forecast.save_run(result, tmp_path).parent)
    assert forecast.predict(saved.fit).table.equals(result.table)


def test_zeros_may_be_silence_or_the_end():
    week, _ = next_week(reports := load(SAMPLES / "weekly_true_zeros.csv"))
    assert (week[0.5], week[0.9] > 10) == (0, True)
    assert "no report came, or that there were no cases" in reports.warnings[0]


def test_a_week_that_collapses_may_be_late_or_real(tmp_path):
    counts = [510, 480, 530, 500, 490, 520, 505, 120]
    week, _ = next_week(reports := load(write_counts(tmp_path / "t.csv", counts, "2021-01-09", 7)))
    assert week[0.1] < 150 < 400 < week[0.5]
    assert "the fall may be real" in reports.warnings[0]


def test_a_frozen_total_is_a_stale_feed(command, tmp_path):
    flags = ("--data", SAMPLES / "frozen_total.csv", "--population", 800_000, "--out", tmp_path)
    assert "no report since 2025-10-12" in command("run", "Elmford", *flags)[2]
    week = forecast.open_run(tmp_path).bands("weekly_cases").loc["2025-12-06"]
    assert 450 < week[0.5] < 800


def test_a_feed_is_old_by_the_day_on_which_it_is_read():
    reports = load(SAMPLES / "sunday_weeks.csv")
    in_time, late = (reports.last_date + np.timedelta64(days, "D").item() for days in (12, 13))
    assert (reports.read_on(in_time).warnings, len(reports.read_on(late).warnings)) == ((), 1)


def test_a_total_that_drops_once_loses_one_day():
    week, result = next_week(reports := load(SAMPLES / "boundary_drop.csv"))
    assert "7,885 COVID-19 cases" in str(reports)
    assert [entry["flag"] for entry in result.fit.adjustments] == ["negative"]
    mended = pd.read_csv(SAMPLES / "boundary_drop.csv")
    mended.loc[mended["date"] >= "2025-11-04", "cumulative_cases"] += 40_000
    assert week[0.025] < 700 < week[0.975]  # the level that it was simulated with
    quartiles = [0.25, 0.5, 0.75]
    assert list(week[quartiles]) == pytest.approx(list(next_week(load(mended))[0][quartiles]), 0.02)


def test_a_high_and_flat_series_stays_flat():
    reports = forecast.load_reports("Elmford", SAMPLES / "flat_and_high.csv", population=100_000)
    weeks = next_week(reports)[1].bands("weekly_cases")[0.5]
    assert weeks.iloc[-4:].tolist() == pytest.approx([700] * 4, rel=0.06)


@pytest.mark.parametrize(("last", "warned"), [(20, True), (460, False)])
def test_a_last_count_that_the_fit_sets_aside_is_warned_of(tmp_path, last, warned):
    file = write_counts(
        tmp_path / "t.csv", [510, 480, 530, 500, 490, 520] * 2 + [last], "2021-01-09", 7
    )
    week, result = next_week(load(file, drop_last=0))
    assert week[0.5] > 400
    assert any("far below" in text for text in result.fit.warnings) == warned
