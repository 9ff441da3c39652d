"""Which column of a user's table holds what. Where that is not clear, the user is asked."""

import re
from collections.abc import Callable, Sequence

from forecast.core.errors import InputError
from forecast.core.text import fold, listing, spaced
from forecast.surveillance.signal import (
    ADMISSIONS,
    DEATHS,
    ED_SHARE,
    Signal,
    measure_in,
    pathogen_named,
    pathogens_in,
)
from forecast.surveillance.tables.header import looks_like_time
from forecast.surveillance.tables.numbers import is_missing, looks_like_number
from forecast.surveillance.tables.table import Table

POPULATION_NAMES = (
    "population", "pop", "AnzEinwohner", "Einwohner", "Bevoelkerung", "poblacion", "popolazione",
)  # fmt: skip


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


REGION = vocabulary("""region regione location area county state province provincia district
    country countryname city metro msa cbsa fips geo geography geographic jurisdiction entity
    municipality borough bundesland landkreis bezirk kanton canton departement place""")
CODE = vocabulary("fips cbsa code codice id uid iso iso2 iso3 abbr abbreviation")
STRATA = vocabulary("""age ages agegroup altersgruppe alter sex gender geschlecht race ethnicity
    stratum submetric""")
_NEVER_COUNTS = CODE | vocabulary("""lat long lon latitude longitude year jahr month epiweek lag
    simulated objectid zip zipcode zcta postcode stderr missing sample direction""")
_NOT_COUNTS = {"index", "unnamed 0", "index level 0", "geo value", "week", "days", "issue"}
_CASES = vocabulary("""case cases confirmed positive positives positivi casi casos cas faelle falle
    infections admissions count counts value observation fallzahl confirm""")
_NUMBER = vocabulary("n anzahl")  # of anything: these count only where no title names cases
_PERCENT = vocabulary("percent pct")
OTHER = _PERCENT | vocabulary("""rate avg average mean per incidence inzidenz 7 7d 14 100k rolling
    smoothed active recovered hospitalized probable tests test variazione""")
_METRIC = re.compile(
    r"metric|target|signal|indicator|measure|variable|pathogen|disease|virus|topic"
)
# Taken out of a name, these leave nothing if it is of the whole count, and not of some part.
_PLAIN = re.compile(
    r"total|number|num|of|new|confirmed|conf|weekly|daily|counts?|cases?|value|metric|percent|visits"
    r"|covid19|covid|c19|sarscov2|influenza|flu|rsv|ili|hospital|admissions|adm|deaths|detections"
)


def words(title: str) -> set[str]:
    return set(spaced(title).split())


def is_plain(name: str) -> bool:
    return not _PLAIN.sub("", fold(name).replace(" ", ""))


def is_rolling_sum(title: str) -> bool:
    weekly = re.search(r"\b(7|seven) ?(t|d|days?|tage)\b", spaced(title))
    return bool(weekly) and not words(title) & (OTHER - {"7", "7d", "rolling"})


def named_like_counts(title: str) -> bool:
    return bool(words(title) & (_CASES | _NUMBER) or measure_in(title)) and not words(title) & CODE


def mostly(table: Table, column: int, test: Callable[[str], bool]) -> bool:
    texts = [text for text in table.sample(column) if not is_missing(text)]
    return sum(map(test, texts)) > len(texts) / 2


def is_text(table: Table, column: int) -> bool:
    tests = (looks_like_number, looks_like_time)
    return any(table.sample(column)) and not any(mostly(table, column, test) for test in tests)


def numeric_columns(table: Table, taken: Sequence[int | None]) -> list[int]:
    """Columns that might be counts."""
    return [
        column
        for column, title in enumerate(table.header)
        if title
        and column not in taken
        and not words(title) & _NEVER_COUNTS
        and not words(title) <= STRATA | {"group", "years"}
        and fold(title) not in REGION | _NOT_COUNTS
        and mostly(table, column, looks_like_number)
    ]


def count_column(table: Table, numeric: list[int]) -> int | None:
    """None means that no column is named like a count: each may then be a region."""
    if name := table.option("count_column"):
        return table.require(name)
    titles = table.header
    visits = [i for i in numeric if measure_in(titles[i]) == ED_SHARE]
    plausible = [
        i for i in numeric if not words(titles[i]) & (OTHER - _PERCENT if i in visits else OTHER)
    ]
    plausible = _as_asked(table, plausible or [i for i in numeric if is_rolling_sum(titles[i])])
    plain = [i for i in plausible if is_plain(titles[i]) and pathogens_in(titles[i])]
    pathogens = dict.fromkeys(p.name for i in plain for p in pathogens_in(titles[i]))
    if len(pathogens) > 1:
        raise InputError(
            f"{table.name} counts several diseases. Give --pathogen, one of {listing(pathogens)};"
            f" or --count-column, one of {table.titles(plain)}."
        )
    named = [i for i in plausible if words(titles[i]) & _CASES]
    named = named or [i for i in plausible if words(titles[i]) & _NUMBER]
    new = [i for i in named if not says_running(titles[i])]
    admissions = [i for i in plain if measure_in(titles[i]) == ADMISSIONS]
    if len(admissions) == 1 and set(plain) <= {*admissions, *visits}:
        return admissions[0]  # the others are its parts, or its companion
    for found in (named, new, plausible, [i for i in new or plausible if is_plain(titles[i])]):
        if len(found) == 1:
            return found[0]
    if len(plausible) > 1 and not (named or visits or plain):
        return None
    raise unclear_count(table, named or numeric)


def says_running(title: str) -> bool:
    return says_cumulative(title) is not False and bool(says_cumulative(title) or says_total(title))


def says_cumulative(title: str) -> bool | None:
    """None if it says neither. "Total" is no proof: it may be one over ages or hospitals."""
    name = spaced(title)
    if re.search(r"\b(cum|cumul|kumuliert|acumulados|to date|ytd|running)\b|cumulat", name):
        return True
    new = r"\b(new|daily|weekly|incident|inc|nuovi|nuevos|nouveaux|neue?|taeglich|increase)\b"
    return False if re.search(rf"{new}|newadm|incidence|by (day|week)", name) else None


def says_total(title: str) -> bool:
    return bool(words(title) & vocabulary("total totale sum summe gesamt"))


def _as_asked(table: Table, columns: list[int]) -> list[int]:
    """Those that count what the flags ask for, if any do. Deaths are otherwise the last choice."""
    options, titles = table.options, table.header
    if options.pathogen:
        wanted = pathogen_named(options.pathogen)
        columns = [i for i in columns if wanted in pathogens_in(titles[i])] or columns
    measures = {i: measure_in(titles[i]) for i in columns}
    asked = [i for i, measure in measures.items() if measure and measure.name == options.measure]
    return asked or [i for i in columns if measures[i] != DEATHS] or columns


def companion_column(table: Table, others: list[int], signal: Signal) -> int | None:
    """Unless one is named, admissions and ED visits of one pathogen go together."""
    if name := table.option("companion_column"):
        return table.require(name)
    wanted = {ADMISSIONS.name: ED_SHARE, ED_SHARE.name: ADMISSIONS}.get(signal.measure.name)
    found = [
        column
        for column in others
        if wanted
        and measure_in(title := table.header[column]) == wanted
        and pathogens_in(title) in ([], [signal.pathogen])
        and not (words(title) & (OTHER - _PERCENT) or says_cumulative(title))
    ]
    return found[0] if len(found) == 1 else None


def metric_columns(table: Table) -> list[int]:
    """Those like "metric" or "disease", whose cells say what a row counts."""
    named = [i for i, title in enumerate(table.header) if _METRIC.search(fold(title))]
    return [column for column in named if is_text(table, column)]


def metric_cells(table: Table) -> list[str]:
    """What those columns say, where they say the same in every row."""
    return [texts[0] for i in metric_columns(table) if len(texts := table.sample(i)) == 1]


def unclear_count(table: Table, columns: list[int]) -> InputError:
    return InputError(
        f"{table.name}: it is not clear which column holds the counts. Give --count-column, one of"
        f" {table.titles(columns or None)};"
        " or --counts rows if each row is a case (a line list)."
    )
