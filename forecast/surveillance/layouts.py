"""From a table of any layout to a panel."""

from dataclasses import replace
from functools import partial

import numpy as np

from forecast.core.errors import InputError
from forecast.core.text import fold, quoted
from forecast.surveillance import columns, late_marks, line_lists, strata
from forecast.surveillance.naming import Naming, name_signal
from forecast.surveillance.outcomes import with_outcomes
from forecast.surveillance.panel import Panel, aligned
from forecast.surveillance.places import Where, find_where
from forecast.surveillance.shapes import dates_across, dates_down
from forecast.surveillance.sources.nhsn import voluntary_days
from forecast.surveillance.sources.publishers import publishers_panel
from forecast.surveillance.tables.header import date_headings
from forecast.surveillance.tables.numbers import is_missing, is_whole
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.rows import keep_data_rows
from forecast.surveillance.tables.table import Table
from forecast.surveillance.times import When, find_when, last_days

_NHSN_PLACES = {"geographic aggregation", "jurisdiction"}
_MOSTLY_FALLING = 0.4  # of the changes between versions; revisions nearly all go up


def to_panel(table: Table) -> Panel:
    if dated := date_headings(table.header):
        keep_data_rows(table, None, dated)
    table = strata.where_asked(table)
    panel = publishers_panel(table, dated) or _own(strata.one_signal(table), dated)
    if table.options.counts in ("daily", "cumulative"):
        panel = replace(panel, cumulative=table.option("counts") == "cumulative")
    if panel.cumulative and panel.naming.signal.measure.is_share:
        raise InputError("Shares cannot be running totals. Leave out --counts.")
    notes, warnings = (list(dict.fromkeys(texts)) for texts in (table.notes, table.warnings))
    return replace(panel, notes=notes, warnings=warnings, heeded=frozenset(table.heeded))


def _own(table: Table, dated: list[int]) -> Panel:
    panel = _wide(table, dated) if dated else _long(table)
    if _NHSN_PLACES & set(map(fold, table.header)):
        panel = replace(panel, incomplete=voluntary_days(panel.naming.signal))
    return replace(panel, simulated=table.find("simulated") is not None)


def _wide(table: Table, dated: list[int]) -> Panel:
    taken = [*dated, table.find(*columns.POPULATION_NAMES), *strata.summed_columns(table)]
    where = find_where(table, taken, len(table.body.cells) > 1)
    table = strata.totals_only(table, where.columns, taken)
    return _added_up(table, dates_across(table, dated, where, _naming(table, dated, table.options)))


def _long(table: Table) -> Panel:
    options, (when, reported) = table.options, find_when(table)
    taken = [*when.columns, reported, table.find(*columns.POPULATION_NAMES)]
    marking = late_marks.marking_column(table)
    taken += [*strata.summed_columns(table), marking and marking[0]]
    taken += [
        table.require(name) for name in (options.region_column, options.companion_column) if name
    ]
    numeric, placed = columns.numeric_columns(table, taken), find_where(table, taken, repeats=False)
    numeric = [column for column in numeric if column not in placed]
    if line_lists.is_line_list(table, [*when.columns[:2], *placed.columns], numeric):
        return _line_list(table, when._replace(version=when.version or reported), placed)

    count = columns.count_column(table, numeric)
    counts = numeric if count is None else [count]
    keep_data_rows(table, when.date, counts)
    table = strata.totals_only(table, [*when.columns, *placed.columns], [*taken, *counts])
    where = find_where(table, [*taken, *counts], table.repeats(when.columns))
    if count is None and where.columns:
        raise columns.unclear_count(table, numeric)
    key = [*when.columns, *where.columns, *strata.summed_columns(table)]
    if reported is not None and table.repeats(key):
        when = when._replace(version=reported)

    naming = _naming(table, counts, options)
    second = columns.companion_column(table, [i for i in numeric if i not in counts], naming.signal)
    _say_what_was_chosen(table, when, counts, where, second)
    panel = dates_down(table, when, counts, where, naming)
    panel = _added_up(table, with_outcomes(table, panel, [i for i in numeric if i not in counts]))
    if when.version is not None and when.version == reported:
        _refuse_increments(table, panel, when.version)
    if marking and when.version is None:  # versions say more than a mark does
        days = last_days(replace(table, notes=[], warnings=[]), when)
        panel = replace(panel, late_from=late_marks.first_late_day(table, *marking, days))
    if second is not None:
        if second in counts or len(counts) > 1:
            raise InputError(
                f"{table.name}: the companion {quoted(table.header[second])} needs one other column"
                " of counts beside it. Give --count-column."
            )
        alone = replace(table, notes=[], warnings=[])
        named = _naming(table, [second], TableOptions(pathogen=naming.signal.pathogen.name))
        companion = _added_up(alone, dates_down(alone, when, [second], where, named))
        panel = replace(panel, companion=aligned(companion, panel.places))
    return _as_weeks(table, panel) if columns.is_rolling_sum(panel.count_title) else panel


def _line_list(table: Table, when: When, where: Where) -> Panel:
    """With a column of counts, a row stands for so many cases."""
    weighted = table.option("counts") == "rows" and table.options.count_column
    counts = [table.require(table.option("count_column"))] if weighted else []
    table.heeded |= {"count_column", "sum_over"}
    keep_data_rows(table, when.date, [])
    table = line_lists.dated_cases(table, when)
    _say_what_was_chosen(table, when, counts, where, None)
    table.notes.append(
        f"It is read as a line list: its {len(table.body.cells):,} rows are counted by date."
    )
    labels = [*columns.metric_cells(table), table.header[counts[0] if counts else when.date]]
    naming = name_signal(labels, table.options, table.name, whole=True)
    panel = dates_down(table, when, counts, where, naming)
    if when.version is not None:
        panel.rows["version"] = np.maximum(panel.rows["version"], panel.rows["day"])
    rows = line_lists.counted(panel.rows).astype({"value": float, "population": float})
    files = [panel.files[0]._replace(texts=table.body.texts if counts else [""])]
    zero = table.option("absent") != "missing"
    return replace(panel, rows=rows, files=files, cumulative=False, absent_is_zero=zero)


def _added_up(table: Table, panel: Panel) -> Panel:
    """Over the strata that the user named; and with what is needed to explain rows that clash."""
    rows, stated = panel.rows, table.option("absent")
    # A table that has single cases and not one zero has left its zeros out.
    omits = bool(
        (rows["value"] == 1).any()
        and not (rows["value"] == 0).any()
        and rows["value"].notna().all()
    )
    zero = stated == "zero" if stated else omits and not panel.naming.signal.measure.is_share
    if summed := strata.summed_columns(table):
        if panel.naming.signal.measure.is_share:
            raise InputError("Shares cannot be added up. Pick one group with --where.")
        for column in summed:
            if len(table.levels(column)) == 1:
                raise InputError(
                    f"{strata.as_flag(table, column)} has no effect: its rows are all of one group."
                )
        each = len(rows) // len(table.body.cells)
        repeated = replace(table, body=table.body.take(np.arange(len(rows)) // each))
        rows = strata.add_up(repeated, rows, summed, zero)
    files = [panel.files[0]._replace(explain=partial(strata.how_rows_differ, table))]
    return replace(panel, rows=rows, files=files, absent_is_zero=zero, absent_stated=bool(stated))


def _as_weeks(table: Table, panel: Panel) -> Panel:
    table.notes.append(
        f"{quoted(panel.count_title)} is a sum over seven days, so every seventh day is used."
    )
    days = panel.rows["day"]
    return replace(panel, rows=panel.rows[days % 7 == days.max() % 7], cumulative=False)


def _refuse_increments(table: Table, panel: Panel, column: int) -> None:
    changes = panel.rows.sort_values("version").groupby(["place", "day"])["value"].diff()
    if (changes < 0).sum() > _MOSTLY_FALLING * max((changes.abs() > 0).sum(), 5):
        raise InputError(
            f"{table.name}: a date's count often falls from one {quoted(table.header[column])}"
            " to the next. If each row is what was added on that day, give --counts rows and"
            " --count-column; if it is the whole count by then, give --as-of-column."
        )


def _say_what_was_chosen(
    table: Table, when: When, counts: list[int], where: Where, companion: int | None
) -> None:
    chosen = {
        "dates": [when.year, when.date],
        "report dates": [when.version],
        "counts": counts,
        "regions": where.columns,
        "a companion signal": [companion],
    }
    found = {role: [i for i in which if i is not None] for role, which in chosen.items()}  # type: ignore[attr-defined]
    said = (f"{role} from {table.titles(which)}" for role, which in found.items() if which)
    table.notes.append(f"{table.name}: {'; '.join(said)}.")


def _naming(table: Table, counts: list[int], options: TableOptions) -> Naming:
    labels = columns.metric_cells(table) + [table.header[counts[0]]] * (len(counts) == 1)
    texts = (text for column in counts for text in table.sample(column) if not is_missing(text))
    naming = name_signal(labels, options, table.name, whole=all(map(is_whole, texts)))
    return naming._replace(labels=tuple(labels))
