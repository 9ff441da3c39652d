"""Tables in, agents out. The small tables here are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecast import InputError
from forecast.scenarios.agents.apportion import huntington_hill
from forecast.scenarios.agents.kernels import world as w
from forecast.scenarios.agents.made_up import made_up_state
from forecast.scenarios.agents.population import communities, draw_people, household_sizes
from forecast.scenarios.agents.readers.mobility import read_mobility
from forecast.scenarios.agents.readers.tracts import read_state
from forecast.scenarios.agents.seeding import place_seeds
from forecast.scenarios.agents.settings import AgentStudy, Population

TRACTS = """\
tract,population,households,under_18,over_64,black,hispanic,not_white_alone,urban_class,\
median_income
01003000100,4000,2000,600,1200,0,0,0,rural,30000
01001000100,9000,3000,2700,900,4500,900,6300,Urban,50000
01001000200,3000,1200,600,300,300,300,900,urban,70000
01001000300,0,0,0,0,0,0,0,urban,0
01003000200,4000,1600,800,800,400,0,400,rural,90000
"""
COMMUTING = "home_county,work_county,workers\n1001,1001,900\n1003,1001,300\n1003,1003,700\n"
START = date(2020, 3, 24)


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return written


@pytest.fixture
def state(write):
    return read_state(write("tracts.csv", TRACTS), write("flows.csv", COMMUTING))


def test_north_carolina_is_drawn_as_its_tables_have_it(real):
    table, flows = (pd.read_csv(real(f"nc/{name}.csv")) for name in ("tracts", "commuting"))
    state = read_state(real("nc/tracts.csv"), real("nc/commuting.csv"))
    people = draw_people(state, Population(), np.random.default_rng(0))
    share = table.sum() / table["population"].sum()
    ages, races = np.bincount(people.age) / 1e6, np.bincount(people.race) / 1e6
    assert ages[w.SENIOR] == pytest.approx(share["over_64"], abs=2e-4)
    assert ages[w.INFANT] == pytest.approx(share["under_18"] * 5 / 18, abs=2e-4)
    expected = [1 - share["not_white_alone"], share["black"], share["hispanic"]]
    assert races[:3] == pytest.approx(expected, abs=0.004)
    housed = (1 - share["group_quarters"]) / share["households"]
    assert np.diff(people.household_start).mean() == pytest.approx(housed, rel=0.01)
    adults = people.age >= w.ADULT
    diabetic = [people.diabetic[adults & (people.race == race)].mean() for race in range(3)]
    assert diabetic == pytest.approx([0.114, 0.142, 0.078], abs=0.004)
    assert (people.age[people.household_start[:-1]] >= w.ADULT).mean() > 0.9999

    for band, mean in {w.ELEMENTARY: 20, w.SECONDARY: 30, w.ADULT: 20}.items():
        sizes = np.unique(people.peer_group[people.age == band], return_counts=True)[1]
        assert (sizes.mean(), sizes.var()) == pytest.approx((mean, mean), rel=0.2)
        assert sizes.mean() == pytest.approx(mean, rel=0.02)
    # Where a workplace lies shows in its number: they are made county by county.
    county = people.tract_county[people.household_tract[people.household]]
    workers = people.age == w.ADULT
    by_group = pd.crosstab(people.peer_group[workers] // 20, county[workers])
    local = flows["workers"][flows["home_county"] == flows["work_county"]].sum()
    assert by_group.max(axis=1).sum() / workers.sum() == pytest.approx(
        local / flows["workers"].sum(), abs=0.05
    )


def test_households_and_groups_are_whole(state):
    people = draw_people(state, Population(agents=20_000), np.random.default_rng(0))
    assert state.counties == ("01001", "01003")
    assert np.diff(people.tract_start).tolist() == [9000, 3000, 4000, 4000]
    assert np.isin(people.tract_start, people.household_start).all()
    assert (people.race == people.race[people.household_start[people.household]]).all()
    assert not people.race[12_000:16_000].any()
    assert np.bincount(people.age[12_000:16_000])[w.SENIOR] == 1200
    assert ((people.peer_group < 0) == np.isin(people.age, [w.INFANT, w.SENIOR])).all()
    listed = np.repeat(np.arange(len(people.group_start) - 1), np.diff(people.group_start))
    assert (people.peer_group[people.group_members] == listed).all()
    assert len(set(people.group_members)) == (people.peer_group >= 0).sum()

    workers = np.flatnonzero(people.age == w.ADULT)
    in_town = np.isin(people.peer_group[workers], people.peer_group[workers[workers < 12_000]])
    assert in_town[workers >= 12_000].mean() == pytest.approx(0.3, abs=0.025)


def test_household_sizes_take_the_tracts_mean():
    means = np.array([1.2, 2.5, 4, 6.5])
    assert household_sizes(means) @ np.arange(1, 8) == pytest.approx(means, abs=1e-3)


def test_commuting_may_be_between_tracts(write):
    homes = [1001000100, 1001000200, 1003000100, 1003000200]
    rows = "".join(f"{home};1001000300;5\n" for home in homes)
    state = read_state(
        write("t.csv", TRACTS), write("f.csv", "home_tract;work_tract;workers\n" + rows)
    )
    assert state.commuting.work.tolist() == [2] * 4  # where nobody lives


def test_a_table_is_read_however_it_was_saved(write, state, tmp_path):
    table = pd.read_csv(write("plain.csv", TRACTS)).iloc[::-1]
    table.rename(columns=str.upper).to_excel(tmp_path / "t.xlsx", index=False, startrow=2)
    table.to_parquet(tmp_path / "t.parquet")
    text = "Tracts of 2020\n\n" + table.to_csv(sep=";", index=False).replace(";9000;", ";9.000;")
    (tmp_path / "t.txt").write_bytes(f"{text}\nSource: made up\n".encode("utf-16"))
    for name in ("t.xlsx", "t.parquet", "t.txt"):
        other = read_state(tmp_path / name, None)
        assert (other.counties, other.kind.tolist()) == (state.counties, [1, 2, 8, 11])
        assert other.race_shares.tolist() == state.race_shares.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "1003,1001,300",
            "1005,1001,300",
            "flows.csv, line 3: home_county is '1005', which is no county of tracts",
        ),
        ("1003,1001,300", "1003,45001,300", "work_county is '45001'"),
        ("1001,1001,900\n", "", "no workers who live in the county 1001"),
        ("1003,1003,700", "1003,1003,-7", "line 4: workers is '-7'"),
        (",over_64,", ",old,", "no column 'over_64'"),
        ("tract,population", "id,people", "no header row with the column 'tract'"),
        ("01001000200", "01001000100", "line 4: tract .* is listed twice"),
        ("01001000200", "200", "does not begin with a county's code"),
        (",3000,1200,", ",,1200,", "line 4: population is ''"),
        (",600,300,", ",2900,300,", "with under_18 exceeds the population"),
        (",4500,900,", ",7000,900,", "black is '7000', which exceeds not_white_alone"),
        ("Urban", "city", "is none of urban, suburban, rural"),
    ],
)
def test_tables_that_are_wrong_or_do_not_join_are_refused(write, old, new, message):
    tracts, flows = TRACTS.replace(old, new), COMMUTING.replace(old, new)
    with pytest.raises(InputError, match=message):
        read_state(write("tracts.csv", tracts), write("flows.csv", flows))


def test_mobility_holds_from_each_date_by_kind_of_tract(write, state):
    text = "date;urban_class;mobility\n2020-03-26;urban;0,5\n2020-03-01;rural;90%\n"
    text += "2020-03-27;rural;0.7"
    found = read_mobility(write("m.csv", text), state, START, 4).values
    assert found[:, state.kind].T.tolist() == [[1, 1, 0.5, 0.5]] * 2 + [[0.9, 0.9, 0.9, 0.7]] * 2
    rows = "".join(f"2020-03-24,{n},0.{n}\n" for n in range(1, 5))
    found = read_mobility(write("m.csv", "date,income_quartile,mobility\n" + rows), state, START, 1)
    assert found.values[0, state.kind].tolist() == [0.2, 0.3, 0.1, 0.4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,mobility\n2020-03-26,60", "line 2: mobility is '60', which is not a share"),
        ("date,mobility\n2020-03-26,0.6\n2020-03-26,0.5", "line 3: date .* has a row already"),
        ("date,mobility\n04/05/2020,0.6", "with dates as YYYY-MM-DD"),
        ("date,mobility\n2021-03-26,0.6", "begins after the last"),
        ("date,urban_class,mobility\n2020-03-26,urban,0.6", "no rows .* urban_class rural"),
        ("date,income_quartile,mobility\n2020-03-26,1,0.6", "the tracts have no median_income"),
    ],
)
def test_a_mobility_table_that_does_not_fit_is_refused(write, text, message):
    state = read_state(write("t.csv", TRACTS.replace("median_income", "other")), None)
    with pytest.raises(InputError, match=message):
        read_mobility(write("m.csv", text), state, START, 30)


def test_huntington_hill_in_a_worked_example():
    """After one seat each, the priorities are 70.7, 56.6, 40.8, 32.7, 28.9 and then 23.1."""
    assert huntington_hill(8, np.array([100, 80, 30])).tolist() == [4, 3, 1]
    assert huntington_hill(2, np.array([5, 0, 9, 7])).tolist() == [0, 0, 1, 1]


@given(st.lists(st.integers(1, 10**6), min_size=2, max_size=8), st.integers(8, 200))
def test_huntington_hill_has_one_divisor_that_rounds_all_at_the_geometric_mean(sizes, seats):
    n = huntington_hill(seats, np.array(sizes))
    assert n.sum() == seats
    assert (np.sqrt(n * (n - 1)) / sizes).max() <= (np.sqrt(n * (n + 1)) / sizes).min() + 1e-12


def test_seeds_follow_the_counties_reports(write, state):
    rows = ["2020-03-01,1001,4", "2020-03-20,1001,5", "2020-03-24,1001,3", "2020-03-25,1001,99"]
    seeding = {"data": write("c.csv", "\n".join(["date,fips,new_cases", *rows]))}
    study = AgentStudy(population={"agents": 10_000, "tracts": "t"}, seeding=seeding)
    seeds = place_seeds(study, state)
    assert (seeds.exposed.tolist(), seeds.recovered.tolist()) == ([30, 10, 0, 0], [15, 5, 0, 0])
    assert "01003" in seeds.notes[0]
    whole_state = {"data": write("s.csv", "date,new_cases\n2020-03-23,3\n2020-03-24,1")}
    with pytest.raises(InputError, match="no column of counties"):
        place_seeds(study.replace(seeding=whole_state), state)
    with pytest.raises(InputError, match="no new cases around 2020-06-01"):
        place_seeds(study.replace(start="2020-06-01"), state)
    with pytest.raises(InputError, match="more infections than people, in 01001"):
        place_seeds(study.replace(start="2020-03-25", seeding={"multiplier": 500}), state)


def test_small_tracts_share_a_community_within_their_county():
    state = made_up_state()
    people = draw_people(state, Population(agents=100_000), np.random.default_rng(0))
    first, end = people.community.T
    assert ((first <= people.tract_start[:-1]) & (people.tract_start[1:] <= end)).all()
    assert np.median(end - first) == pytest.approx(600, rel=0.1)
    assert pd.Series(state.county).groupby(first).nunique().max() == 1
    assert len(np.unique(communities(state, 1_000_000), axis=0)) == len(state.county)
