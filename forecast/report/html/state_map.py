"""The US as a grid of equal tiles, so that small states can be seen."""

from forecast.report.night import RegionNight

_FEWEST_TILES = 10
_GRID = """
    AK .. .. .. .. .. .. .. .. .. ME
    .. .. .. .. .. .. .. .. .. VT NH
    WA ID MT ND MN WI MI .. NY MA RI
    OR NV WY SD IA IL IN OH PA NJ CT
    CA UT CO NE MO KY WV VA MD DE ..
    .. AZ NM KS AR TN NC SC DC .. ..
    .. .. .. OK LA MS AL GA .. .. ..
    HI .. .. TX .. .. .. .. FL .. PR
"""
#: The row and column of each state, from 1, by its postal abbreviation.
TILES = {
    state: (row, column)
    for row, line in enumerate(_GRID.strip().splitlines(), 1)
    for column, state in enumerate(line.split(), 1)
    if state != ".."
}


def state_map(regions: list[RegionNight]) -> list[tuple[str, int, int, RegionNight]]:
    """Each state's abbreviation, row and column; none if there are only a few."""
    states = {r.view.region.alias: r for r in regions if r.view and r.view.region.kind == "state"}
    found = [(name, *TILES[name], states[name]) for name in TILES if name in states]
    return found if len(found) >= _FEWEST_TILES else []
