import json

import numpy as np
import pandas as pd
import pytest

import forecast
from tests.simulation import AGES, by_age, hospitals, line_list, predicted

BY = {"by": "age_group", "population": 5 * 10**6}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    return by_age(rng, hospitals(rng, ["Alder", "Birch"]), trend=0.2)


@pytest.fixture(scope="module")
def result(table):
    return predicted("Alder", table, **BY)


def groups_in(data, **options):
    reports = forecast.load_reports("Alder", data, **BY | options)
    weekly = {name: group.weekly for name, group in reports.groups.items()}
    return pd.DataFrame(weekly | {"all": reports.weekly_totals.to_numpy()})


def as_columns(table):
    return table.pivot(index=["date", "region"], columns="age_group", values="flu_admissions")


def test_the_groups_add_up_to_a_total_that_is_as_without_them(table, result):
    paths = result.paths().pivot(index=["draw", "horizon"], columns="group", values="value")
    assert paths[list(AGES)].sum(axis=1).equals(paths["all"].rename(None))
    alone = predicted("Alder", table, sum_over="age_group", population=5 * 10**6)
    assert alone.bands().equals(result.bands())


def test_a_group_that_gains_is_forecast_to_go_on_and_has_its_own_verdict(result, tmp_path):
    true_share = 0.2 * np.exp(1.6) / (0.2 * np.exp(1.6) + 0.8)  # in the last week
    share = result.bands(group="0-17")[0.5] / result.bands(group="all")[0.5]
    assert share.iloc[1] > true_share + 0.02
    forecast.save_run(result, tmp_path)
    groups = json.loads((tmp_path / "summary.json").read_bytes())["groups"]
    assert groups["0-17"]["trend"]["weekly_change"] > groups["65+"]["trend"]["weekly_change"] + 0.1
    assert groups["0-17"]["per_100k"] is None
    assert set(pd.read_csv(tmp_path / "groups.csv")["group"]) == {"all", *AGES}
    again = forecast.predict(forecast.open_run(tmp_path).fit)
    assert again.paths().equals(result.paths())


def test_every_layout_gives_the_same_groups(table):
    expected, columns = groups_in(table), as_columns(table)
    assert list(expected) == [*AGES, "all"]
    assert expected["65+"].tolist() == columns["65+"].xs("Alder", level=1).tolist()
    totals = columns.sum(axis=1).rename("flu_admissions").reset_index()
    named = columns.add_prefix("flu_admissions_").reset_index()
    for layout in (
        table.sample(frac=1, random_state=0),
        pd.concat([table, totals.assign(age_group="All ages")]),
        pd.concat([table, totals.assign(age_group="Anyone")]),
        named,
        named.merge(totals),
        [table[table["date"] < "2024-09"], table[table["date"] >= "2024-09"].iloc[::-1]],
    ):
        assert groups_in(layout).equals(expected)


def test_a_line_list_has_zeros_where_a_rare_group_has_no_case():
    cases = line_list(np.random.default_rng(0)).assign(sex="female")
    cases.loc[1000:1004, "sex"] = "male"
    found = groups_in(cases, by="sex")
    assert (found["male"].sum(), found["male"].iloc[-1]) == (5, 0)
    assert (found["male"] + found["female"]).equals(found["all"])


@pytest.mark.parametrize(("mark", "taken"), [("<5", 2), ("1-9", 5), ("<=10", 5), ("*", 2)])
def test_suppressed_cells_are_the_middle_of_their_range(mark, taken):
    rng = np.random.default_rng(1)
    small = by_age(rng, hospitals(rng, ["Alder"], level=20))
    hidden = small["flu_admissions"] < 5
    marked = small.assign(flu_admissions=small["flu_admissions"].astype(str).mask(hidden, mark))
    filled = small.assign(flu_admissions=small["flu_admissions"].mask(hidden, taken))
    assert groups_in(marked).equals(groups_in(filled))


def test_a_mark_among_large_counts_is_missing_and_not_small(table):
    marked = table.astype({"flu_admissions": str})
    marked.loc[30, "flu_admissions"] = "*"
    assert groups_in(marked).iloc[30].isna().tolist() == [True, False, False, True]


def test_a_group_without_any_case_leans_on_the_total(table):
    none = table[table["age_group"] == "65+"].assign(age_group="unknown", flu_admissions=0)
    bands = predicted("Alder", pd.concat([table, none]), **BY).bands(group="unknown")
    assert bands[0.9].max() < 1


def test_rates_use_the_groups_own_population(table):
    people = table.assign(population=table["age_group"].map(AGES) * 10**6)
    reports = forecast.load_reports("Alder", people, by="age_group")
    assert (reports.region.population, reports.groups["65+"].population) == (10**6, 500_000)
    of_the_place = forecast.load_reports("Alder", table.assign(population=10**6), by="age_group")
    assert of_the_place.groups["65+"].population is None
    given = forecast.load_reports(
        "Alder", table, by="age_group", population=dict.fromkeys(AGES, 1000)
    )
    assert (given.region.population, given.groups["65+"].population) == (3000, 1000)
    with pytest.raises(forecast.InputError, match="but the groups are"):
        forecast.load_reports("Alder", table, by="age_group", population={"old": 5})


def test_rates_by_age_need_their_total_and_follow_it(table):
    rates = table.rename(columns={"flu_admissions": "flu_admissions_per_100k"})
    with pytest.raises(forecast.InputError, match="has no total"):
        groups_in(rates)
    totals = (as_columns(table).sum(axis=1) / 3).round(1).rename("flu_admissions_per_100k")
    found = predicted(
        "Alder", pd.concat([rates, totals.reset_index().assign(age_group="Overall")]), **BY
    )
    last = groups_in(table).iloc[-1]
    ratio = found.bands(group="65+")[0.5].iloc[0] / found.bands(group="all")[0.5].iloc[0]
    assert ratio == pytest.approx(3 * last["65+"] / last["all"], rel=0.25)


def test_groups_that_cannot_be_forecast_are_refused(table):
    with pytest.raises(forecast.InputError, match="no column 'race'"):
        groups_in(table, by="race")
    with pytest.raises(forecast.InputError, match="overlap"):
        groups_in(table.replace({"18-64": "10-64"}))
    with pytest.raises(forecast.InputError, match="2 to 30 groups"):
        groups_in(table[table["age_group"] == "65+"])


def test_a_backtest_scores_each_group(table, tmp_path):
    tested = forecast.backtest(
        "2025-01-04", "2025-01-11", table, regions="Alder", out=tmp_path, workers=1,
        settings=forecast.Settings(paths=20), **BY,
    )  # fmt: skip
    scores = pd.read_csv(tmp_path / "scores.csv").query("model == 'forecast'")
    seen = scores.pivot(index=["reference_date", "horizon"], columns="group", values="observed")
    assert seen[list(AGES)].sum(axis=1).tolist() == seen["all"].tolist()
    assert tested.summary()["forecasts"].tolist() == [8, 8]
    assert len(tested.summary("group")) == 8
    assert len(pd.read_parquet(tmp_path / "paths.parquet")) == 2 * 20 * 4 * 4


def test_nhsns_columns_are_its_ages(real):
    file = real("nhsn/by_age.parquet")
    reports = forecast.load_reports(
        "Ohio", file, pathogen="rsv", by="age_group", as_of="2025-01-08"
    )
    assert list(reports.groups) == ["0-4", "5-17", "18-49", "50-64", "65-74", "75+", "unknown age"]
    assert sum(group.weekly[-1] for group in reports.groups.values()) == reports.counts.iloc[-1]
