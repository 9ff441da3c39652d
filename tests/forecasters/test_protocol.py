import json

import pandas as pd
import pytest

import forecast
from forecast.forecasters.registry import FORECASTERS
from tests.nightly.conftest import LAST, Office


def test_a_third_forecaster_needs_one_line_to_serve_every_command(command, tmp_path, monkeypatch):
    monkeypatch.setitem(FORECASTERS, "level", "tests.forecasters.level:Level")
    office = Office(tmp_path, ["Alder"])
    office.save('model = "level"')
    data = ("--data", tmp_path / "cases.csv", "--model", "level")
    week = pytest.approx(7 * office.counts["Alder"].iloc[-28:].mean(), rel=0.02)

    status, out, _ = command("run", "Alder", *data, "--out", tmp_path / "run")
    assert (status, "Nothing ever changes." in out) == (0, True)
    assert "count a day" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert forecast.open_run(tmp_path / "run").bands("weekly_cases")[0.5].iloc[-1] == week

    assert command("nightly", office.job, "--from", "2021-03-13", "--to", LAST)[0] == 0
    assert "level model (last four weeks)" in office.page(f"{LAST}/alder.html")

    dates = ("--from", "2021-02-06", "--to", "2021-02-06", "--workers", 1)
    assert command("backtest", *data, *dates, "--out", tmp_path / "test")[0] == 0
    assert len(pd.read_csv(tmp_path / "test" / "scores.csv").query("model == 'forecast'")) == 4

    folders = (tmp_path / "run", tmp_path / "test")
    assert command("export", *folders, "--name", "a-b", "--out", tmp_path)[0] == 0
    rows = pd.read_csv(tmp_path / "model-output/a-b/2021-03-20-a-b.csv")
    assert rows.query("output_type_id == 0.5")["value"].iloc[-1] == week


def leaves(value):
    return [x for v in value.values() for x in leaves(v)] if isinstance(value, dict) else [value]


@pytest.mark.parametrize("model", ["history", "recent"])
def test_the_summary_holds_every_setting_as_used_and_they_repeat_the_run(
    small_forecast, tmp_path, model
):
    reports, result = small_forecast.fit.reports, small_forecast
    if model == "recent":
        result = forecast.predict(forecast.fit(reports, forecast.Settings(model=model)))
    forecast.save_run(result, tmp_path)
    used = json.loads((tmp_path / "summary.json").read_bytes())["settings"]
    assert None not in leaves(used)
    assert "auto" not in leaves(used | {"periods": 0})
    again = forecast.predict(forecast.fit(reports, forecast.Settings(**used), workers=1))
    assert again.table.equals(result.table)
