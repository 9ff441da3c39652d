from datetime import date
from functools import cache

import pandas as pd
import pytest

import forecast
from forecast.surveillance.dataset import Dataset, data_settings
from forecast.surveillance.geography.regions import all_regions

NYT = "nyt/us-counties.csv"
JHU = "jhu/time_series_covid19_confirmed_US.csv"
EARLY_JHU = "jhu/2020-06-02/time_series_covid19_confirmed_US.csv"


@pytest.fixture(scope="module")
def dataset(real):
    class Reading(Dataset):
        def reports(self, *arguments):
            return forecast.Reports.of(self.series(*arguments))

    return cache(lambda name: Reading(data_settings(real(name))))


@pytest.mark.parametrize(
    ("file", "region", "as_of", "total"),
    [
        (NYT, "New York", date(2020, 4, 20), 308_986),
        (NYT, "Phoenix", date(2020, 4, 20), 2_892),
        (NYT, "Chicago", date(2020, 4, 20), 30_653),
        (JHU, "New York", date(2020, 6, 21), 483_402),
        (JHU, "Phoenix", date(2020, 6, 21), 32_493),
    ],
)
def test_known_sums(dataset, file, region, as_of, total):
    assert dataset(file).reports(region, as_of).counts.sum() == total


def test_new_york_is_said_to_be_the_metro_area(dataset):
    reports = dataset(NYT).reports("New York")
    assert (reports.population, len(reports.region.counties)) == (19_216_182, 23)
    assert "taken as the metro area" in reports.notes[0]
    assert dataset("nyt/us-states.csv").reports("New York").region.kind == "state"


def test_a_state_includes_cases_without_a_county(real, dataset):
    rows = pd.read_csv(real(NYT)).query("state == 'Missouri' and date == '2020-04-20'")
    assert dataset(NYT).reports("Missouri", date(2020, 4, 20)).counts.sum() == rows["cases"].sum()


@pytest.mark.parametrize("file", [NYT, JHU])
def test_kansas_city_is_in_its_metro_area_and_not_in_its_counties(dataset, file):
    metro = dataset(file).reports("Kansas City")
    panel, selection, _ = dataset(file).locate("Kansas City", None)
    assert "Kansas City" in [panel.places[index].name for index in selection.places]
    assert not metro.notes
    assert "leave it out" in dataset(file).reports("Jackson County, MO").notes[0]


@pytest.mark.parametrize(
    ("file", "county"), [(NYT, "Kings, NY"), (EARLY_JHU, "36061"), (JHU, "Weber, UT")]
)
def test_a_county_that_is_only_counted_with_others_is_refused(dataset, file, county):
    with pytest.raises(forecast.InputError, match="only as part of"):
        dataset(file).reports(county)


def test_both_jhu_versions_agree_on_new_york_city(dataset):
    early, late = (
        dataset(f).reports("NYC", date(2020, 6, 1)).counts.sum() for f in (EARLY_JHU, JHU)
    )
    assert early == pytest.approx(late, rel=0.03)


def test_every_jhu_country_is_known_and_has_its_own_total(real, dataset):
    name = "jhu/time_series_covid19_confirmed_global.csv"
    table = pd.read_csv(real(name))
    countries = {r.alias or r.name for r in all_regions().values() if r.kind == "country"}
    assert set(table["Country/Region"]) <= countries
    for country in ("France", "Canada", "US", "Taiwan*"):
        rows = table[table["Country/Region"] == country]
        rows = rows[rows["Province/State"].isna()] if country == "France" else rows
        assert dataset(name).reports(country).counts.sum() == rows.iloc[:, -1].sum()


def test_jhus_deaths_are_not_taken_for_cases(dataset):
    reports = dataset("jhu/time_series_covid19_deaths_US.csv").reports("Phoenix")
    assert forecast.predict(forecast.fit(reports)).targets == ["deaths", "weekly_deaths", "Rt"]
    with pytest.raises(forecast.InputError, match="cannot explain deaths"):
        forecast.fit(reports, forecast.Settings(model="history"))


def test_the_nyts_yearly_files_join_and_joplin_is_counted(tmp_path):
    header = "date,county,state,fips,cases,deaths\n"
    rows = {
        "a.csv": "2020-12-30,Jasper,Missouri,29097,1,0\n2020-12-31,Jasper,Missouri,29097,4,0\n",
        "b.csv": "2021-01-01,Jasper,Missouri,29097,6,0\n2021-01-01,Joplin,Missouri,,3,0\n",
    }
    for name, text in rows.items():
        (tmp_path / name).write_text(header + text)
    reports = forecast.load_reports("Joplin", [tmp_path / name for name in rows])
    assert reports.counts.tolist() == [1, 3, 5]
