"""The files of the publishers that can be downloaded from, known by their headers."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, quoted
from forecast.surveillance.columns import is_plain
from forecast.surveillance.naming import Naming, check_publisher, name_signal
from forecast.surveillance.outcomes import with_outcomes
from forecast.surveillance.panel import Panel, Place, aligned
from forecast.surveillance.places import Where
from forecast.surveillance.regions import all_regions, as_code
from forecast.surveillance.shapes import dates_across, dates_down
from forecast.surveillance.signal import (
    ADMISSIONS,
    CASES,
    COVID,
    DEATHS,
    ED_SHARE,
    Signal,
    measure_in,
    pathogen_named,
    pathogens_in,
)
from forecast.surveillance.sources import nhsn
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.table import Table
from forecast.surveillance.times import When, find_when

NYT = "The New York Times"
JHU = "JHU CSSE"
CDC = "US CDC"


def publishers_panel(table: Table, dated: list[int]) -> Panel | None:
    """`dated` are the columns whose headings are dates."""
    titles = {fold(title) for title in table.header}
    if table.options.sum_over or table.options.counts == "rows":
        return None
    if dated:
        return _jhu(table, dated, titles)
    if {"location", "observation", "as of", "target"} <= titles:
        return _hub(table)
    if {"week end", "geography", "fips", "hsa nci id"} <= titles:
        return _nssp(table)
    if {"date", "state", "fips", "cases", "deaths"} <= titles and not table.options.region_column:
        return _nyt(table, "county" in titles)
    return None


def _fixed(table: Table, option: str, title: str) -> int:
    """A column that the layout settles. A flag may name it too, but no other."""
    if (name := getattr(table.options, option)) and table.require(name) == table.require(title):
        table.heeded.add(option)
    return table.require(title)


def _when(table: Table, title: str) -> When:
    return When(_fixed(table, "date_column", title), version=table.find("as of"))


def _nyt(table: Table, counties: bool) -> Panel:
    state, fips = table.require("state"), table.require("fips")
    where = Where(table.require("county"), state, fips) if counties else Where(state, code=fips)
    deaths = table.options.measure == DEATHS.name
    count = table.require(table.option("count_column") or ("deaths" if deaths else "cases"))
    signal = Signal(COVID, measure_in(table.header[count]) or CASES)
    naming = check_publisher(signal, table.options, table.name)
    panel = dates_down(table, _when(table, "date"), [count], where, naming)
    panel = with_outcomes(table, panel, [table.require("deaths")])
    # Other tables have these columns too, so the values still have to look cumulative.
    layout = "counties" if counties else "states"
    return replace(panel, layout=layout, source=NYT, count_title="cumulative cases")


def _jhu(table: Table, dated: list[int], titles: set[str]) -> Panel | None:
    if {"admin2", "province state", "fips"} <= titles:
        layout, names = "counties", ["Admin2", "Province_State", "FIPS"]
    elif {"province state", "country region"} <= titles:
        layout, names = "countries", ["Province/State", "Country/Region"]
    else:
        return None
    deaths = "population" in titles or measure_in(table.name) == DEATHS
    naming = check_publisher(Signal(COVID, DEATHS if deaths else CASES), table.options, table.name)
    where = Where(*map(table.require, names))
    panel = dates_across(replace(table, notes=[]), dated, where, naming)  # its dates are no news
    return replace(panel, layout=layout, source=JHU, cumulative=True)


def _hub(table: Table) -> Panel:
    """Admissions and ED visits of one pathogen are each other's companions."""
    texts, which = table.distinct(table.body.cells[:, table.require("target")])
    named = [name_signal([text], TableOptions(), table.name).signal for text in texts]
    held = defaultdict(list)
    for index, (text, signal) in enumerate(zip(texts, named, strict=True)):
        if signal.hub_target == fold(text) and signal.hub:
            held[signal].append(index)
    options = table.options
    asked = [
        signal
        for signal in held
        if options.measure in (None, signal.measure.name)
        and (not options.pathogen or pathogen_named(options.pathogen) == signal.pathogen)
    ]
    asked = [signal for signal in asked if signal.pathogen == COVID] or asked
    asked = [signal for signal in asked if signal.measure == ADMISSIONS] or asked
    if len(asked) != 1:
        raise InputError(
            f"{table.name} has the targets {listing(map(quoted, texts))}."
            " Choose one of them with --pathogen and --measure."
        )

    def panel_of(signal: Signal) -> Panel:
        rows = table.take(np.isin(which, held[signal]))
        return _by_state(rows, find_when(rows)[0], "location", "observation", signal)

    others = [s for s in held if s.pathogen == asked[0].pathogen and s != asked[0]]
    panel = panel_of(asked[0])
    return replace(panel, companion=aligned(panel_of(others[0]), panel.places) if others else None)


def plain_hub_file(table: Table, signal: Signal) -> Panel:
    return _by_state(table, _when(table, "date"), "location", "value", signal)


def nhsn_data_set(table: Table) -> Panel:
    pathogen = pathogen_named(table.options.pathogen or COVID.name)
    signal = check_publisher(Signal(pathogen, ADMISSIONS), table.options, "NHSN").signal
    field = f"totalconf{nhsn.PATHOGEN_CODES[pathogen]}newadm"
    panel = _by_state(table, _when(table, nhsn.WEEK), nhsn.PLACE, field, signal)
    states = {r.alias: Place(code=str(r.code)) for r in all_regions().values() if r.kind == "state"}
    places = [(states | {"USA": Place("US")}).get(place.name, place) for place in panel.places]
    return replace(panel, places=places, source=f"{CDC}, NHSN")


def _by_state(table: Table, when: When, place: str, value: str, signal: Signal) -> Panel:
    where, values = (
        Where(code=_fixed(table, "region_column", place)),
        _fixed(table, "count_column", value),
    )
    panel = dates_down(replace(table, notes=[]), when, [values], where, Naming(signal))
    return replace(
        panel,
        layout="states",
        source=CDC,
        cumulative=False,
        count_title="observation",
        weekly=True,
        incomplete=nhsn.voluntary_days(signal),
        heeded=frozenset(table.heeded),
    )


def _nssp(table: Table) -> Panel:
    """Counties repeat the figures of their health service area, whose companion is its state."""
    pathogen = pathogen_named(table.options.pathogen or COVID.name)
    shares = [i for i, title in enumerate(table.header) if measure_in(title) == ED_SHARE]
    count = [
        i
        for i in shares
        if pathogens_in(table.header[i]) == [pathogen] and is_plain(table.header[i])
    ]
    if name := table.option("count_column"):
        count = [table.require(name)]
        pathogen = [*pathogens_in(table.header[count[0]]), pathogen][0]
    if len(count) != 1:
        raise InputError(f"{table.name} has no share of {pathogen.title}: {table.titles(shares)}.")
    naming = check_publisher(Signal(pathogen, ED_SHARE), table.options, table.name)
    state, area, fips = (table.require(name) for name in ("geography", "hsa_nci_id", "fips"))
    panel = dates_down(table, _when(table, "week_end"), count, Where(state, area, fips), naming)

    # Each place is so far a county, under its state's name and its area's number.
    listed = [(p.name, p.parent if p.parent.isdigit() else "", p.code) for p in panel.places]
    keys = list(dict.fromkeys((name, number) for name, number, _ in listed))
    index = {key: position for position, key in enumerate(keys)}
    place = np.array([index[name, number] for name, number, _ in listed], np.int32)
    rows = panel.rows.assign(place=place[panel.rows["place"]])
    panel = replace(
        panel,
        layout="areas",
        source=f"{CDC}, NSSP",
        places=[Place(f"HSA {number}", name) if number else Place(name) for name, number in keys],
        rows=rows.drop_duplicates(["place", "day", "value"]),
        weekly=True,
        areas={
            as_code(code) or code: index[name, number] for name, number, code in listed if number
        },
    )
    pairs = [
        (i, index[name, ""])
        for (name, number), i in index.items()
        if number and (name, "") in index
    ]
    states = pd.DataFrame(pairs, columns=["area", "place"], dtype=np.int32).merge(panel.rows)
    states = states.drop(columns="place").rename(columns={"area": "place"})
    return replace(panel, companion=replace(panel, rows=states) if pairs else None)
