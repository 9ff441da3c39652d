import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hubdata import connect_hub

import forecast
from forecast.evaluation.scores import ranked_probability_score
from forecast.hubs.targets import TRENDS, trend_categories
from tests.simulation import predicted, seasons

TREND, WEEK, HEIGHT = "wk flu hosp rate change", "peak week inc flu hosp", "peak inc flu hosp"


@pytest.mark.parametrize(
    ("changes", "people", "expected"),
    [
        ([29, 49, 69, 99], 10**7, ["stable"] * 4),
        ([30, -50, 399, -500], 10**7, ["increase", "decrease", "increase", "large_decrease"]),
        ([170, 300, 400, 499], 10**7, [*["large_increase"] * 3, "increase"]),
        ([9, -9, 10, -10], 10**5, ["stable", "stable", "large_increase", "large_decrease"]),
    ],
)
def test_the_trend_has_the_hubs_limits(changes, people, expected):
    assert [TRENDS[int(i)] for i in trend_categories(np.array(changes), people)] == expected


def test_the_ranked_probability_score_of_worked_examples():
    ranks, chances = np.arange(3), np.array([0.2, 0.5, 0.3])
    assert ranked_probability_score(ranks, chances, 1) == pytest.approx(0.2**2 + 0.3**2)
    assert ranked_probability_score(ranks, chances, 4) == pytest.approx(0.2**2 + 0.7**2 + 2)


@pytest.fixture(scope="module")
def ohio():
    return seasons(np.random.default_rng(0), "2026-06-06").assign(region="Ohio")


@pytest.fixture(scope="module")
def tested(ohio, tmp_path_factory):
    """Against a team that knows the peak, but takes its height to be 100 too low."""
    folder, season = tmp_path_factory.mktemp("tested"), ohio[ohio["date"] > "2025-10"]
    peak = season.loc[season["flu_admissions"].idxmax()]
    rows = [(WEEK, None, "pmf", f"{peak['date']:%Y-%m-%d}", 1), (TREND, 3, "pmf", "stable", 1)]
    rows += [(HEIGHT, None, "quantile", q, peak["flu_admissions"] - 100) for q in (0.25, 0.5, 0.75)]
    team = pd.DataFrame(
        rows, columns=["target", "horizon", "output_type", "output_type_id", "value"]
    )
    team.assign(reference_date="2025-12-20", location="39").to_csv(folder / "seer.csv", index=False)
    result = forecast.backtest(
        "2025-12-13", "2025-12-13", ohio, settings=forecast.Settings(season=True),
        compare=folder / "seer.csv", out=folder / "out", workers=1,
    )  # fmt: skip
    return result, folder / "out"


def test_a_backtest_scores_the_targets_beside_another_teams(tested):
    result, folder = tested
    scores = pd.read_csv(folder / "target_scores.csv").set_index(["model", "target", "horizon"])
    assert scores["score"]["seer"].to_dict() == {(WEEK, 0): 0, (HEIGHT, 0): 100, (TREND, 4): 1}
    assert scores["observed"]["seer", TREND, 4] == "increase"  # 3 to 4 per 100,000
    assert scores["weeks_before_peak"]["forecast", WEEK, 0] in (6, 7, 8)
    summary = result.target_summary(against="seer").set_index(["model", "target"])
    assert summary["relative_score"]["forecast", TREND] < 0.5
    assert HEIGHT in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("source", ["run", "backtest"])
def test_a_file_for_2025_passes_the_hubs_rules_and_opens_with_hubdata(
    command, real, ohio, tested, tmp_path, source
):
    (config := tmp_path / "hub" / "hub-config").mkdir(parents=True)
    shutil.copy(real("hubs/flu/tasks.json"), config)
    (config / "admin.json").write_text('{"file_format": ["csv"]}')
    known = ohio[ohio["date"] <= "2025-12-13"]
    shares = known.assign(flu_ed_visits_percent=known["flu_admissions"] / 200).drop(
        columns="flu_admissions"
    )
    folders = [forecast.save_run(predicted("Ohio", shares), tmp_path / "visits").parent, tested[1]]
    if source == "run":
        folders[1] = forecast.save_run(
            predicted("Ohio", known, {"season": True}), tmp_path / "run"
        ).parent
    status, _, message = command("export", *folders, "--name", "a-b", "--out", config.parent)
    assert status == 0, message

    rows = connect_hub(config.parent).get_dataset().to_table().to_pandas()
    tasks = json.loads((config / "tasks.json").read_bytes())["rounds"][0]["model_tasks"]
    assert rows["target"].nunique() == len(tasks) == 5
    for task in tasks:
        own = rows[rows["target"].isin(task["task_ids"]["target"]["optional"])]
        for column, allowed in task["task_ids"].items():
            cells = own[column].dropna()
            assert len(cells) == (len(own) if allowed["optional"] else 0)
            assert set(cells.map(int if column == "horizon" else str)) <= set(
                allowed["optional"] or ()
            )
        for (kind, _), one in own.groupby(["output_type", "horizon"], dropna=False):
            rules, values = task["output_type"][kind], one["value"]
            assert values.between(
                rules["value"]["minimum"], rules["value"].get("maximum", np.inf)
            ).all()
            if kind == "sample":
                assert one["output_type_id"].nunique() == 100
            else:
                assert list(one["output_type_id"]) == [
                    *map(str, rules["output_type_id"]["required"])
                ]
            assert kind != "pmf" or abs(values.sum() - 1) < 1e-9
            assert kind != "quantile" or values.is_monotonic_increasing
    counts = rows[rows["target"].isin(["wk inc flu hosp", HEIGHT])]["value"]
    assert (counts % 1 == 0).all()
    trend = rows[rows["target"] == TREND].groupby("horizon")["target_end_date"].first().map(str)
    assert trend.to_dict() == {0: "2025-12-20", 1: "2025-12-27", 2: "2026-01-03", 3: "2026-01-10"}
