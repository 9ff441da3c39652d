"""Which known region a place in a user's file is, if any."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from forecast.core.errors import InputError
from forecast.core.text import fold
from forecast.surveillance.geography.regions import (
    FOREIGN,
    KINDS,
    Region,
    all_regions,
    candidates,
    countries_by_iso2,
    find_region,
)

_FAMILIES = [("metro",), ("state",), ("county", "city"), ("country",), tuple(KINDS)]
_FEWEST_NEIGHBOURS = 3  # counties of one state, for their bare names to be taken as that state's
_COUNTY = re.compile(r"\b(county|parish|census area)$")


class Place(NamedTuple):
    """A series as the file names it."""

    name: str = ""
    parent: str = ""  # its state or country
    code: str = ""
    kind: str = ""  # of region, where the file says it
    among_counties: bool = False  # whether its column is named so
    group: str = ""  # of its people

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.name, self.parent))) or self.code


def enclosing_region(query: str) -> Region:
    """For `--within`, where a state wins over a metro area or a country of its name."""
    kinds = next((k for k in (["state"], ["country"]) if candidates(query, k)), list(KINDS))
    try:
        return find_region(query, kinds)
    except InputError as error:
        raise InputError(f"--within: {error}") from None


@lru_cache(maxsize=4)
def own_regions(places: tuple[Place, ...], within: Region | None = None) -> list[Region]:
    """Each place as the region table knows it, or else under the file's own name.

    The places are taken to be of one kind. So "New York" among states is the state, and "Lima"
    among Peruvian regions is not the metro area in Ohio.
    """
    around = within or _common_state(places)
    readings = [[_lookup(place, kinds, around) for place in places] for kinds in _FAMILIES]
    if not within:
        readings.append([countries_by_iso2().get(place.name.upper()) for place in places])
    best = max(readings, key=lambda reading: sum(map(bool, reading)))
    if len(places) == 1:
        best = readings[len(_FAMILIES) - 1]
    elif sum(map(bool, best)) <= len(places) / 2:
        best = [None] * len(places)
    found = [region or Region(place.title) for place, region in zip(places, best, strict=True)]
    return [replace(region, within=within.code) for region in found] if within else found


def _common_state(places: tuple[Place, ...]) -> Region | None:
    """The one state of which most of these are counties."""
    named = [
        place.name for place in places if not (place.parent or place.code or place.kind == FOREIGN)
    ]
    states = Counter(
        code for name in named for code in {c for r in _namesakes(name) for c in r.states}
    )
    (first, most), (_, second) = [*states.most_common(2), ("", 0), ("", 0)][:2]
    clear = most >= _FEWEST_NEIGHBOURS and most > max(second, 0.75 * len(named))
    return all_regions()[first] if clear else None


def _namesakes(name: str) -> list[Region]:
    return candidates(name, ["county"])


def _lookup(place: Place, kinds: tuple[str, ...], within: Region | None) -> Region | None:
    if place.kind == FOREIGN:
        return None
    kinds = (place.kind,) if place.kind else kinds
    # A code says more than a name does, if the name agrees with it.
    coded = all_regions().get(place.code) if place.code.isdigit() else None
    if coded and place.name and fold(place.name).split()[:1] == fold(coded.name).split()[:1]:
        return coded
    if fold(place.name) in ("us", "usa", "united states"):
        return all_regions()["USA"]
    named = candidates(place.title, kinds)
    if within and not place.parent:
        in_state = [
            r
            for s in within.states
            for r in candidates(f"{place.name} {all_regions()[s].alias}", kinds)
        ]
        named = [region for region in named if region.lies_in(within)] or in_state
    elif not named and not candidates(place.parent, ["state"]):
        named = candidates(place.name, kinds)
    found = [region for region in named if region.code == place.code] or named
    if within:
        found = [region for region in found if region.lies_in(within)]
    return found[0] if len(found) == 1 and (within or _is_named_in_full(place, found[0])) else None


def _is_named_in_full(place: Place, region: Region) -> bool:
    """Lynn is a county in Texas and a city in Massachusetts, and Newton is not Boston."""
    name = fold(place.name)
    if region.kind not in ("county", "metro") or not name or name.isdigit():
        return True
    states = [all_regions()[code] for code in region.states]
    spellings = [fold(text) for state in states for text in (state.name, state.alias)]
    if any(fold(place.title).endswith(f" {state}") for state in spellings):
        return True
    if region.kind == "county":
        return place.kind == "county" or place.among_counties or bool(_COUNTY.search(name))
    first = fold(region.name).removeprefix("urban ").replace("saint ", "st ").split()[0]
    return name.replace("saint ", "st ").split()[0] in (first, "urban")
