"""The pictures of a run, read back pixel by pixel, and the figure for notebooks."""

import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from scipy.ndimage import gaussian_filter1d

import forecast
from forecast.core.smoothing import blurred
from forecast.prediction.paths import Paths
from forecast.report.charts import colours
from forecast.report.charts.chart import Chart, Layer
from forecast.report.charts.path_charts import paths_chart
from forecast.report.charts.picture import Picture
from forecast.report.charts.region_charts import figure_charts
from forecast.surveillance.signal import Signal
from tests.simulation import write_counts

BOX = (100, 100, 1000, 300)
DAYS = 2000 + np.arange(10)


def pixels(png, colour):
    """The rows and the columns that have this colour."""
    image = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)
    return np.nonzero(np.abs(image - ImageColor.getrgb(colour)).max(axis=2) < 16)


def picture(*layers, kind="count", stamps=()):
    drawn = Picture(340, "\x00<&", "", stamps)
    drawn.chart(BOX, Chart("", layers, kind))
    return drawn.png()


def forecast_of(tmp_path, counts, step=7, **settings):
    file = write_counts(tmp_path / "t.csv", counts, "2021-01-09", step)
    reports = forecast.load_reports("Town", file, population=900_000)
    return forecast.predict(forecast.fit(reports, forecast.Settings(model="recent", **settings)))


def test_a_value_is_drawn_in_its_place():
    line = Layer("estimate", "", DAYS, np.where(DAYS == 2006, np.nan, 100.0))
    png = picture(line, Layer("nowcast", "", DAYS[3:4], np.array([53.0])))
    # The axis ends at 106, and a day is 100 pixels wide.
    assert np.mean(pixels(png, colours.NOWCAST), axis=1) == pytest.approx([200, 400], abs=1)
    rows, columns = pixels(png, colours.FITTED)
    assert rows.mean() == pytest.approx(300 - 200 / 1.06, abs=1)
    assert (550 in columns, 700 in columns, 850 in columns) == (True, False, True)


def test_a_forecast_of_one_week_can_be_seen():
    reported = Layer("reported", "", DAYS[:-1], np.full(9, 50.0))
    ahead = Layer("forecast", "", DAYS[-1:], np.array([60.0]), np.array([[30.0, 50, 70, 90]]))
    assert len(pixels(picture(reported, ahead), colours.FORECAST)[0]) > 20
    chart = Chart("", [reported, ahead])
    assert dict(chart.paths(chart.scales[0]))["forecast line"] == "M889,371 1000,371"


def test_a_line_that_leaves_the_chart_is_cut_off():
    rt = Layer("estimate", "", 2000 + np.arange(30), np.r_[np.full(10, 2.3), np.ones(20)])
    assert 94 <= pixels(picture(rt, kind="ratio"), colours.FITTED)[0].min() < 100


def test_the_axis_holds_the_whole_band_or_says_how_far_it_goes():
    def chart(highest):
        limits = np.array([[30.0, 50, 70, highest]])
        return Chart("", [Layer("forecast", "", DAYS[-1:], np.array([60.0]), limits)])

    wide, wild = chart(300), chart(9000)
    assert (wide.scales[0].high > 300, wide.beyond(wide.scales[0])) == (True, "")
    assert wild.beyond(wild.scales[0]).endswith("goes on to 9,000")


def test_a_sum_shows_the_late_reports_that_its_last_week_expects():
    draws = np.full((201, 8), 100.0)
    draws[:, 3] = np.arange(100, 301)
    chart = paths_chart("", Paths(2000, np.full(9, 100.0), draws), Signal())
    (nowcast,) = (layer for layer in chart.layers if layer.label == "Nowcast")
    assert (nowcast.days.tolist(), nowcast.values.tolist()) == ([2000], [200])


def test_a_stamp_is_in_the_picture():
    line = Layer("estimate", "", DAYS, np.ones(10))
    plain, stamped = (picture(line, stamps=stamps) for stamps in ([], ["NOT CONVERGED"]))
    assert len(pixels(plain, colours.ALARM)[0]) == 0 < len(pixels(stamped, colours.ALARM)[0])


def test_the_figure_for_notebooks_has_the_reports_and_the_median(tmp_path):
    counts = [510, 480, 530, 500, 490, 520] * 2
    result = forecast_of(tmp_path, counts)
    lines = {line.get_label(): line.get_ydata() for line in forecast.plot(result).axes[0].lines}
    assert list(lines["Reported"]) == counts
    assert list(lines["Forecast"]) == result.bands("weekly_cases")[0.5].iloc[-4:].tolist()
    assert figure_charts(result)[2] is None


def test_the_last_weeks_are_enlarged_after_a_wave(tmp_path):
    counts = [900, 2500, 4000, 2600, 1100, 400, 180, 120, 100, 95, 90, 85, 80, 78, 75, 72]
    main, _, enlarged = figure_charts(forecast_of(tmp_path, counts))
    assert enlarged.scales[0].high < 400 < 4000 < main.scales[0].high


def test_rt_keeps_to_the_dates_of_the_weeks_above_it(tmp_path):
    main, rt, _ = figure_charts(forecast_of(tmp_path, [70] * 90, 1, thresholds=500, horizon=5))
    assert rt.span == main.span
    assert replace(rt, aligned_with=None).span[1] == main.span[1]


def test_a_run_is_saved_without_loading_matplotlib(tmp_path):
    forecast.save_run(forecast_of(tmp_path, [500] * 12), tmp_path / "run")
    program = (
        "import sys, forecast; forecast.save_run(forecast.open_run('run'), 'copy');"
        " sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    for name in ("forecast.png", "trace.png", "pairs.png"):
        assert len(pixels((tmp_path / "copy" / name).read_bytes(), colours.INK)[0]) > 100


@given(st.integers(1, 40), st.sampled_from([0.6, 0.8, 2.0]))
def test_the_blur_is_scipys(size, deviation):
    values = np.random.default_rng(size).normal(size=(size, 3))
    expected = gaussian_filter1d(values, deviation, axis=0)
    np.testing.assert_allclose(blurred(values, deviation), expected, atol=1e-12)
