"""Which of a panel's places make up the region that the user named."""

import difflib
from typing import NamedTuple

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, quoted
from forecast.surveillance.areas import counties_by_area, select_areas
from forecast.surveillance.geography.places import Place, own_regions
from forecast.surveillance.geography.regions import (
    KINDS,
    POOLED_COUNTIES,
    US_KINDS,
    Region,
    UnknownRegion,
    all_regions,
    as_code,
    candidates,
    find_region,
)
from forecast.surveillance.mapping.levels import is_total
from forecast.surveillance.panel import Panel

SERVED = {
    "counties": US_KINDS,
    "states": ("state",),
    "countries": ("country",),
    "areas": (*US_KINDS, "country"),
    "own": tuple(KINDS),
}

_BOROUGHS = "36005 36047 36061 36081 36085"
# Places that the publishers list without a code, in place of these counties.
_POOLS = {
    ("new york city", "new york"): _BOROUGHS,
    ("dukes and nantucket", "massachusetts"): "25007 25019",
    ("bear river", "utah"): "49003 49005 49033",
    ("central utah", "utah"): "49023 49027 49031 49039 49041 49055",
    ("southeast utah", "utah"): "49007 49015 49019",
    ("southwest utah", "utah"): "49001 49017 49021 49025 49053",
    ("tricounty", "utah"): "49009 49013 49047",
    ("weber morgan", "utah"): "49029 49057",
}
# Cities that are taken out of the counties in which they lie.
_CITIES = {
    ("kansas city", "missouri"): "29037 29047 29095 29165",
    ("joplin", "missouri"): "29097 29145",
}


class Selection(NamedTuple):
    region: Region
    places: list[int]
    notes: list[str]
    weights: list[float] | None = None  # of a mean; without them the places are added up
    warnings: tuple[str, ...] = ()


def select(panel: Panel, query: str, within: Region | None = None) -> Selection:
    if panel.layout == "own":
        return _own(panel, query, within)
    places = list(enumerate(panel.places))
    national = Place("US") in panel.places and candidates(query, ["state", "country"]) == [
        all_regions()["USA"]
    ]
    region = find_region(query, ["country"] if national else SERVED[panel.layout], us_only=True)
    notes: list[str] = []
    names = {fold(region.name), fold(region.alias)} - {""}
    if panel.layout == "areas" and region.kind not in ("state", "country"):
        region, weights, notes = select_areas(panel, region)
        return Selection(region, list(weights), notes, list(weights.values()))
    if panel.layout == "countries":
        chosen = [i for i, place in places if fold(place.parent) in names]
        # A country with a row of its own has only overseas territories in the others.
        chosen = [i for i in chosen if not panel.places[i].name] or chosen
    elif panel.layout in ("states", "areas"):
        chosen = [
            i for i, place in places if place.code == region.code or fold(place.name) in names
        ]
    elif region.kind == "state":
        chosen = [i for i, place in places if fold(place.parent) in names]
    else:
        chosen, notes = _counties(panel, region)
    if not chosen:
        raise UnknownRegion(f"{panel.names} has no reports for {region.label}. Try other data.")
    return Selection(region, chosen, notes)


def members(panel: Panel, kind: str | None, within: Region | None = None) -> list[str]:
    """Names or codes for all regions of a kind in the panel; by default, of its natural kind."""
    if panel.layout == "own":
        names = [place.title for place in panel.places]
        if names == [""]:
            raise InputError(f"{panel.names} has no column of regions. Name its region.")
        pairs = zip(names, panel.places, own_regions(tuple(panel.places), within), strict=True)
        return [
            f"{name} {place.code}" if names.count(name) > 1 else name
            for name, place, region in pairs
            if kind in (None, region.kind)
        ]
    if panel.layout == "areas" and kind is None:
        return sorted(str(counties[0].code) for counties in counties_by_area(panel).values())
    if panel.layout == "areas":
        regions = (str(region.code) for region in all_regions().values() if region.kind == kind)
        return [code for code in regions if _holds(panel, code)]
    kinds = (
        [kind]
        if kind
        else ["state", "country"]
        if panel.layout == "states"
        else SERVED[panel.layout][:1]
    )
    named = {
        fold(text) for place in panel.places for text in (place.code, place.parent or place.name)
    }
    named |= {place.code for place in panel.places} | {
        c for *_, pool, _ in _shared_places(panel) for c in pool
    }
    return [
        str(region.code)
        for region in all_regions().values()
        if region.kind in kinds
        and (region.code not in POOLED_COUNTIES or region.code in named)
        and (region.kind in SERVED[panel.layout] or region.code == "USA")
        and (named - {""}) & {fold(region.name), fold(region.alias), region.code, *region.counties}
    ]


def _holds(panel: Panel, query: str) -> bool:
    try:
        return bool(select(panel, query))
    except UnknownRegion:
        return False


def _counties(panel: Panel, region: Region) -> tuple[list[int], list[str]]:
    wanted, notes = set(region.counties), []
    chosen = [i for i, place in enumerate(panel.places) if place.code in wanted]
    for index, name, members, is_city in _shared_places(panel):
        inside = members & wanted
        if not inside:
            continue
        chosen = [i for i in chosen if i != index]
        if inside == members:
            chosen.append(index)
        elif is_city:
            notes.append(f"The source counts {name} apart, so these reports leave it out.")
        elif inside == wanted and region.kind == "county":
            hint = ' Use "New York City".' if name == "New York City" else " Use a larger region."
            raise InputError(f"{panel.names} counts {region.name} only as part of {name}.{hint}")
        elif _people(inside) > _people(members) / 2:
            chosen.append(index)
            notes.append(f"These reports include {_names(members - inside)}, counted with {name}.")
        else:
            notes.append(f"These reports lack {_names(inside)}, counted elsewhere with {name}.")
    return chosen, notes


def _shared_places(panel: Panel) -> list[tuple[int, str, set[str], bool]]:
    shared = []
    for index, place in enumerate(panel.places):
        key = (fold(place.name), fold(place.parent)) if not place.code.isdigit() else ("", "")
        if members := _POOLS.get(key) or _CITIES.get(key):
            shared.append((index, place.name, set(members.split()), key in _CITIES))
        elif place.code in POOLED_COUNTIES:
            shared.append((index, place.name, set(POOLED_COUNTIES[place.code][1]), False))
        elif place.code == "36061":
            # Until September 2020 JHU put the whole city under Manhattan's code.
            others = [i for i, p in enumerate(panel.places) if p.code == "36047"]
            if others and not panel.rows_of(others)["value"].any():
                shared.append((index, "New York City", set(_BOROUGHS.split()), False))
    return shared


def _people(counties: set[str]) -> int:
    return sum(all_regions()[code].population or 0 for code in counties)


def _names(counties: set[str]) -> str:
    return listing((all_regions()[code].name for code in sorted(counties)), separator="; ")


def _own(panel: Panel, query: str, within: Region | None) -> Selection:
    """The file's own names come first. The region table adds codes and populations."""
    names, key = [place.title for place in panel.places], as_code(query) or fold(query)
    regions = own_regions(tuple(panel.places), within)
    chosen = [i for i, place in enumerate(panel.places) if key in _spellings(place)]
    for exact in (names, [place.name for place in panel.places]):
        chosen = [i for i in chosen if exact[i].casefold() == query.casefold()] or chosen
    if not chosen:
        meant = {region.code for region in candidates(query, {region.kind for region in regions})}
        chosen = [i for i, region in enumerate(regions) if region.code in meant]
    if len(chosen) > 1:
        choices = listing(quoted(f"{names[i]} {panel.places[i].code}".strip()) for i in chosen)
        raise UnknownRegion(f"{quoted(query)} could be {choices} in {panel.names}. Give just one.")
    if chosen:
        return Selection(regions[chosen[0]], chosen, [])
    if fold(query) in panel.unused_names and fold(query) != fold(panel.signal.group):
        raise UnknownRegion(f"{quoted(query)} {panel.unused_names[fold(query)]}")
    region = own_regions((Place(query.strip()),), within)[0]
    if names == [""]:
        note = f"The file names no region, and is taken to be of {region.label}."
        return Selection(region, [0], [note])
    close = difflib.get_close_matches(query, names, n=1)
    totals = [i for i, name in enumerate(names) if is_total(name)]
    if len(totals) == 1 and not (panel.places_are_sure or close or any(r.code for r in regions)):
        warning = (
            f"{panel.names} has no {quoted(query)}. Its {quoted(names[totals[0]])} of"
            f" {listing((quoted(n) for n in names if not is_total(n)), 4)} is taken to be that."
        )
        return Selection(region, totals, [], warnings=(warning,))
    hint = f" Did you mean {quoted(close[0])}?" if close else ""
    flag = "--region-column" if panel.count_title else "--count-column or --region-column"
    raise UnknownRegion(
        f"{panel.names} has no region {quoted(query)}.{hint} It has"
        f" {listing(map(quoted, names), most=12)}. If those are not regions, give {flag};"
        " if they are parts of yours, give --sum-over with their column."
    )


def _spellings(place: Place) -> set[str]:
    names = (place.name, place.title, f"{place.title} {place.code}")
    return {*map(fold, names), place.code, fold(place.code)} - {""}
