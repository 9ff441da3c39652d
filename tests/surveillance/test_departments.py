"""Layouts that health departments publish. All values are made up."""

import numpy as np
import pandas as pd
import pytest

import forecast

SATURDAYS = pd.date_range(end="2025-11-22", periods=12, freq="7D")
COUNTS = [41, 35, 52, 48, 66, 61, 90, 84, 120, 131, 118, 157]


def rows(header, *forms, ahead=""):
    """Each form gives a row for each week, from its Saturday, its number and its count."""
    lines = [
        form(day, 36 + week, count)
        for week, (day, count) in enumerate(zip(SATURDAYS, COUNTS, strict=True))
        for form in forms
    ]
    return "\n".join([ahead + header, *lines])


def days(day, number):
    return day + pd.Timedelta(days=number)


# The text, the region and the flags that choose a series; then its title, last date and last value.
LAYOUTS = {
    "New York State, laboratory-confirmed influenza by county": (
        rows(
            "Season,Region,County,CDC Week,Week Ending Date,Disease,Count,County Centroid,FIPS",
            *(
                lambda d, w, n, county=county, kind=kind, part=part: (
                    f"2025-2026,CAPITAL DISTRICT,{county[0]},{w},{d:%m/%d/%Y},INFLUENZA_{kind},"
                    f'{n * part},"(42.5, -73.9)",{county[1]}'
                )
                for county in (("ALBANY", 36001), ("GREENE", 36039))
                for kind, part in (("A", 2), ("B", 1))
            ),
        ),
        ("Albany", {"sum_over": "Disease"}),
        ("influenza cases", "2025-11-22", 471),
    ),
    "CDC, RESP-NET's rates": (
        rows(
            "Surveillance Network,Season,MMWR Year,MMWR Week,Age group,Sex,Race/Ethnicity,Site,"
            "Weekly Rate,Cumulative Rate,Week Ending Date,Type",
            *(
                lambda d, w, n, site=site, age=age, k=k: (
                    f"RSV-NET,2025-26,2025,{w},{age},Overall,Overall,{site},{n * k / 10},"
                    f"{sum(COUNTS[: w - 35]) * k / 10},{d:%F},Unadjusted Rate"
                )
                for site in ("Colorado", "Oregon")
                for age, k in (("Overall", 1), ("0-4 years", 3))
            ),
        ),
        ("Colorado", {"measure": "admissions", "unit": "per-100k"}),
        ("RSV hospital admissions per 100,000", "2025-11-22", 15.7),
    ),
    "Chicago, weekly respiratory visits": (
        rows(
            "mmwr_week,week,week_start,week_end,season,data_source,essence_category,"
            "respiratory_category,visit_type,demographic_category,demographic_group,percent",
            *(
                lambda d, w, n, virus=virus, group=group, k=k: (
                    f"2025{w},{w},{days(d, -6):%m/%d/%Y},{d:%m/%d/%Y},2025-2026,ESSENCE,CDC {virus}"
                    " v1,"
                    f"{virus},ED Visits,{group},{n * k / 100}"
                )
                for virus in ("Influenza", "RSV")
                for group, k in (
                    ("ALL,ALL", 1),
                    ("Age Group,Age 00_04", 2),
                    ("Age Group,Age 65+", 3),
                )
            ),
        ),
        ("Chicago", {"pathogen": "flu"}),
        ("influenza share of ED visits", "2025-11-22", 0.0157),
    ),
    "Public Health Scotland, weekly admissions": (
        rows(
            "Season,ISOyear,ISOweek,WeekBeginning,WeekEnding,Pathogen,HBName,HBcode,"
            "NumberAdmissionsPerWeek,RateAdmissionsPerWeek,Population",
            *(
                lambda d, w, n, virus=virus, board=board: (
                    f"2025/26,2025,{w},{days(d, -5):%Y%m%d},{days(d, 1):%Y%m%d},{virus},{board},"
                    f"{n},{n / 3.7:.1f},370000"
                )
                for virus in ("Influenza (All)", "RSV")
                for board in ("NHS Fife,S08000029", "NHS Tayside,S08000030")
            ),
        ),
        ("NHS Fife", {"pathogen": "rsv"}),
        ("RSV hospital admissions", "2025-11-23", 157),
    ),
    "Canada, respiratory virus detections": (
        rows(
            "province,week,date,virus,tests,percentpositive,detections",
            *(
                lambda d, w, n, province=province, virus=virus: (
                    f"{province},{w},{d:%F},{virus},2000,{n / 20},{n}"
                )
                for province in ("Alberta", "Manitoba")
                for virus in ("Influenza", "RSV", "HMPV")
            ),
        ),
        ("Alberta", {"pathogen": "rsv", "measure": "positivity"}),
        ("RSV test positivity", "2025-11-22", 0.0785),
    ),
    "France, Sentinelles": (
        rows(
            "week,indicator,inc,inc_low,inc_up,inc100,inc100_low,inc100_up,geo_insee,geo_name",
            lambda d, w, n: f"2025{w},3,{n}00,{n}0,{n}000,{n // 6},1,99,FR,France",
            ahead="# Incidence des syndromes grippaux, source : réseau Sentinelles\n",
        ),
        ("France", {"pathogen": "ili", "weeks": "iso"}),
        ("influenza-like illness cases", "2025-11-23", 15700),
    ),
    "Switzerland, mandatory reports": (
        rows(
            "valueCategory,temporal,temporal_type,georegion,georegion_type,agegroup,sex,value,pop,"
            "incValue,dataComplete",
            *(
                lambda d, w, n, canton=canton, group=group, k=k: (
                    f"cases,2025-W{w},iso_week,{canton},canton,{group},{n // k},{900000 // k},"
                    f"{n / 9:.2f},TRUE"
                )
                for canton in ("BE", "ZH")
                for group, k in (("all,all", 1), ("65+,all", 4), ("all,female", 2))
            ),
        ),
        ("ZH", {"pathogen": "flu"}),
        ("influenza cases", "2025-11-23", 157),
    ),
    "Singapore, weekly bulletin": (
        rows(
            "epi_week,disease,no._of_cases",
            *(
                lambda d, w, n, name=name, k=k: f"2025-W{w},{name},{n * k}"
                for name, k in (("Dengue Fever", 2), ("Measles", 0), ("Salmonellosis", 1))
            ),
        ),
        ("Singapore", {"pathogen": "dengue"}),
        ("dengue cases", "2025-11-22", 314),
    ),
    "CDC, wastewater activity by state": (
        rows(
            "State/Territory,Week_Ending_Date,Data_Collection_Period,State/Territory_WVAL,"
            "National_WVAL,Regional_WVAL,WVAL_Category,Coverage",
            *(
                lambda d, w, n, state=state: (
                    f"{state},{d:%F},All Results,{n / 20},3.1,{w / 10},Low,"
                )
                for state in ("Ohio", "Utah")
            ),
        ),
        ("Ohio", {"count_column": "State/Territory_WVAL"}),
        ("wastewater viral activity", "2025-11-22", 7.85),
    ),
    "A hospital association's sheet of beds": (
        rows(
            "Report date,Hospital,Staffed beds,Flu inpatients,Flu patients in ICU,New flu"
            " admissions",
            *(
                lambda d, w, n, name=name, k=k: (
                    f"{d:%d-%b-%y},{name},{400 * k},{n * k},{n // 8},{n // 2}"
                )
                for name, k in (("St Anne", 1), ("Riverside General", 2), ("Total", 3))
            ),
            ahead="Winter bed return,,,,,\n",
        ),
        ("Riverside General", {"measure": "occupancy"}),
        ("influenza patients in hospital", "2025-11-22", 314),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_departments_layout_needs_only_the_choice_of_series(tmp_path, name):
    text, (region, flags), (title, day, value) = LAYOUTS[name]
    (tmp_path / "t.csv").write_text(text, "utf-8")
    reports = forecast.load_reports(region, tmp_path / "t.csv", **flags)
    assert (reports.signal.full_title, str(reports.last_date)) == (title, day)
    assert reports.counts.tolist() == pytest.approx(value * np.array(COUNTS) / COUNTS[-1])
