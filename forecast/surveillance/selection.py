"""Which of a panel's places make up the region that the user named."""

import difflib
from functools import lru_cache
from typing import NamedTuple

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, quoted
from forecast.surveillance.areas import counties_by_area, select_areas
from forecast.surveillance.panel import Panel, Place
from forecast.surveillance.regions import (
    FOREIGN,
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


def select(panel: Panel, query: str) -> Selection:
    if panel.layout == "own":
        return _own(panel, query)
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


def members(panel: Panel, kind: str | None) -> list[str]:
    """Names or codes for all regions of a kind in the panel; by default, of its natural kind."""
    if panel.layout == "own":
        names = [place_name(place) for place in panel.places]
        if names == [""]:
            raise InputError(f"{panel.names} has no column of regions. Name its region.")
        pairs = zip(names, panel.places, own_regions(tuple(panel.places)), strict=True)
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


def _own(panel: Panel, query: str) -> Selection:
    """The file's own names come first. The region table adds codes and populations."""
    if len(panel.places) == 1 and not place_name(panel.places[0]):
        known = candidates(query)
        region = known[0] if len(known) == 1 else Region(query.strip())
        return Selection(
            region, [0], [f"The file names no region, and is taken to be of {region.label}."]
        )
    key, regions = as_code(query) or fold(query), own_regions(tuple(panel.places))
    chosen = [i for i, place in enumerate(panel.places) if key in _spellings(place)]
    for exact in (place_name, lambda place: place.name):
        chosen = [
            i for i in chosen if exact(panel.places[i]).casefold() == query.casefold()
        ] or chosen
    if not chosen:
        meant = candidates(query, {region.kind for region in regions})
        chosen = [i for i, region in enumerate(regions) if region in meant]
    names = [place_name(place) for place in panel.places]
    if len(chosen) > 1:
        choices = listing(quoted(f"{names[i]} {panel.places[i].code}".strip()) for i in chosen)
        raise UnknownRegion(f"{quoted(query)} could be {choices} in {panel.names}. Give just one.")
    if not chosen:
        close = difflib.get_close_matches(query, names, n=1)
        hint = f" Did you mean {quoted(close[0])}?" if close else ""
        flag = "--region-column" if panel.count_title else "--count-column or --region-column"
        raise UnknownRegion(
            f"{panel.names} has no region {quoted(query)}.{hint} It has"
            f" {listing(map(quoted, names), most=12)}. If those are not regions, give {flag};"
            " if they are parts of yours, give --sum-over with their column."
        )
    return Selection(regions[chosen[0]], chosen, [])


def place_name(place: Place) -> str:
    return ", ".join(filter(None, (place.name, place.parent))) or place.code


def _spellings(place: Place) -> set[str]:
    names = (place.name, place_name(place), f"{place_name(place)} {place.code}")
    return {*map(fold, names), place.code, fold(place.code)} - {""}


@lru_cache(maxsize=4)
def own_regions(places: tuple[Place, ...]) -> list[Region]:
    """Each place as the region table knows it, or else under the file's own name.

    The places are taken to be of one kind. So "New York" among states is the state, and "Lima"
    among Peruvian regions is not the metro area in Ohio.
    """

    def lookup(place: Place, kinds: tuple[str, ...]) -> Region | None:
        if place.kind == FOREIGN:
            return None
        kinds = (place.kind,) if place.kind else kinds
        # A code says more than a name does, if the name agrees with it.
        coded = all_regions().get(place.code) if place.code.isdigit() else None
        if coded and place.name and fold(place.name).split()[:1] == fold(coded.name).split()[:1]:
            return coded
        if fold(place.name) in ("us", "usa", "united states"):
            return all_regions()["USA"]
        named = candidates(place_name(place) or place.code, kinds) or candidates(place.name, kinds)
        found = [region for region in named if region.code == place.code] or named
        return found[0] if len(found) == 1 else None

    families = [("metro",), ("state",), ("county", "city"), ("country",), tuple(KINDS)]
    readings = [[lookup(place, kinds) for place in places] for kinds in families]
    best = max(readings, key=lambda reading: sum(map(bool, reading)))
    if len(places) == 1 or sum(map(bool, best)) <= len(places) / 2:
        best = readings[-1] if len(places) == 1 else [None] * len(places)
    pairs = zip(places, best, strict=True)
    return [region or Region(place_name(place)) for place, region in pairs]
