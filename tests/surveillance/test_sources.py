"""The hubs' plain files and NHSN's API, on a loopback server."""

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.surveillance.sources.nhsn import FIELDS
from tests.mirror import LFS_POINTER, admissions, as_csv, versioned

PLAIN, VERSIONED = "target-hospital-admissions.csv", "time-series.csv"
WEEKS = ["2025-10-25", "2025-11-01", "2025-11-08", "2025-11-15"]
VERSIONS = as_csv(versioned(*(admissions(week, complete=0.8) for week in WEEKS)))


def load(mirror, source="cdc", pathogen="flu", **flags):
    return forecast.load_reports(
        "Georgia", source=source, pathogen=pathogen, source_url=mirror.url, **flags
    )


@pytest.mark.parametrize(
    ("served", "said"), [(404, "404"), (LFS_POINTER, "Git LFS pointer"), (VERSIONS, "is older")]
)
def test_the_plain_file_continues_the_versions_that_were_cached(mirror, served, said):
    mirror.files = {VERSIONED: VERSIONS, PLAIN: as_csv(admissions(WEEKS[-1], complete=0.8))}
    assert load(mirror).warnings == ()
    mirror.files = {VERSIONED: served, PLAIN: as_csv(latest := admissions("2025-11-22"))}
    reports = load(mirror)
    (warning,) = reports.warnings
    assert (said in warning, PLAIN in warning, "Using the copy" in warning) == (True, True, False)
    assert reports.counts.tolist() == latest["value"].tolist()[:25]
    assert np.exp(-reports.revisions.shift[0]) == pytest.approx(0.8, abs=0.01)


def test_the_plain_files_serve_alone_and_are_each_others_companions(mirror):
    shares = admissions("2025-11-22").assign(value=0.0123)
    mirror.files = {PLAIN: as_csv(admissions("2025-11-22"))}
    with pytest.raises(forecast.InputError, match=r"Could not get time-series\.csv"):
        load(mirror, measure="ed-visits")
    mirror.files["target-ed-visits-prop.csv"] = as_csv(shares)
    assert load(mirror).vintage.companion.weekly(None, 1) == 0.0123
    assert load(mirror, measure="ed-visits").counts.iloc[-1] == 0.0123


def test_a_conflict_blocks_a_region_only_in_the_version_that_is_used():
    rows = versioned(*map(admissions, WEEKS))
    rows = pd.concat([rows, rows.iloc[[3]].assign(observation=1)])
    assert len(forecast.load_reports("Georgia", rows).counts) == 24
    with pytest.raises(forecast.InputError, match="disagree"):
        forecast.load_reports("Georgia", rows, as_of="2025-10-29")


def nhsn(last, fields=FIELDS):
    weeks = pd.date_range("2023-01-07", last, freq="7D").strftime("%Y-%m-%dT00:00:00.000")
    places = ["GA", "OH", "USA", "Region 4", "AS", "TX", "NY", "CA"]
    table = pd.MultiIndex.from_product([weeks, places], names=FIELDS[:2]).to_frame(index=False)
    values = dict.fromkeys(fields[2:], 100.0 + table.index // 8)
    return table.assign(**values).assign(numicubeds=np.nan)


@pytest.mark.parametrize("newer", ["ua7e-t2fy.json", "mpgq-jmmr.json"])
@pytest.mark.parametrize("fields", [FIELDS, FIELDS[:-1]])
def test_nhsn_is_read_in_pages_from_the_newer_data_set(mirror, tmp_path, newer, fields):
    older = nhsn("2025-11-15", fields)
    mirror.files = {"ua7e-t2fy.json": older, "mpgq-jmmr.json": older}
    mirror.files[newer] = nhsn("2025-11-22", fields)
    assert len(older) > 1000
    reports = load(mirror, "nhsn")
    assert (reports.counts.tolist(), reports.warnings) == (list(range(100, 251)), ())
    kept = pd.read_csv(next(tmp_path.rglob(newer)))
    assert {"numconfflunewadmadult75plus", "totalconffluhosppats", "numinptbeds"} <= set(kept)


def test_one_of_nhsns_data_sets_may_fail(mirror):
    mirror.files = {"ua7e-t2fy.json": nhsn("2025-11-15"), "mpgq-jmmr.json": b"<html>Down</html>"}
    assert "a web page" in load(mirror, "nhsn").warnings[0]
    mirror.files = {}
    assert "Using the copy" in load(mirror, "nhsn").warnings[0]


@pytest.mark.parametrize(("pathogen", "first"), [("flu", "2024-05-04"), ("rsv", "2023-01-07")])
def test_the_weeks_of_voluntary_reporting_depend_on_the_pathogen(mirror, pathogen, first):
    mirror.files = {"ua7e-t2fy.json": nhsn("2025-11-15")}
    flagged = load(mirror, "nhsn", pathogen).table.query("flag == 'incomplete'").index
    assert flagged.equals(pd.date_range(first, "2024-11-02", freq="7D"))


def test_georgia_is_the_state_in_nssps_file(mirror, real):
    mirror.files = {"latest.parquet": real("hubs/nssp.parquet").read_bytes()}
    assert load(mirror, "nssp").region.code == "13"
