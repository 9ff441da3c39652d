"""The US as a grid of equal tiles, so that small states can be seen."""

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
