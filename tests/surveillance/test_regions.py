import pandas as pd
import pytest

from forecast import InputError
from forecast.surveillance.geography.regions import all_regions, find_region


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("New York", "35620"),
        ("new york state", "36"),
        ("NY", "36"),
        ("New York County, NY", "36061"),
        ("New York City", "NYC"),
        (" PHOENIX ", "38060"),
        ("Santa Clara, CA", "06085"),
        ("Santa Clara County, California", "06085"),
        ("6085.0", "06085"),
        ("6", "06"),
        ("Portland, OR", "38900"),
        ("Fort Worth", "19100"),
        ("Saint Louis", "41180"),
        ("Honolulu", "46520"),
        ("Nashville", "34980"),
        ("Winston-Salem", "49180"),
        ("Dona Ana", "35013"),
        ("Baltimore city, MD", "24510"),
        ("Korea, South", "KOR"),
        ("Georgia (country)", "GEO"),
    ],
)
def test_names_and_codes(query, code):
    assert find_region(query).code == code


@pytest.mark.parametrize("query", ["Washington", "Georgia", "Springfield", "Orange"])
def test_an_ambiguous_name_lists_the_candidates(query):
    with pytest.raises(InputError, match=rf"(?s)several regions.*{query}.*{query}"):
        find_region(query)


def test_every_region_is_found_by_its_code_and_its_label():
    for code, region in all_regions().items():
        assert find_region(code) == find_region(region.label) == region


def test_the_table_agrees_with_the_census_files(real):
    regions = all_regions()
    for row in pd.read_csv(real("census/population_2019.csv"), dtype={"fips": str}).itertuples():
        assert regions[row.fips].population == row.POPESTIMATE2019
    areas = pd.read_csv(real("census/cbsa_2020.csv"), dtype=str)
    areas["county"] = areas["FIPS State Code"] + areas["FIPS County Code"]
    members = areas.groupby("CBSA Code")["county"].agg(set)
    metros = [region for region in regions.values() if region.kind == "metro"]
    assert len(metros) == 384
    for metro in metros:
        assert set(metro.counties) == members[metro.code]
        assert metro.population == sum(regions[code].population for code in metro.counties)
