"""One series, saved in a random mix of the ways in which people and spreadsheets save."""

import csv
import gzip
import io
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd

REGIONS = ["Doña Ana", "Saint-Étienne, Est", "Kärnten"]


def serial(day):
    return str((day - date(1899, 12, 30)).days)


def swapped_by_excel(day):
    """A US date that a European Excel took for its own wherever it could."""
    return f"{day:%m.%d.%Y}" if day.day <= 12 else f"{day:%m/%d/%Y}"


DATES = [
    *(
        lambda day, form=form: day.strftime(form)
        for form in (
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%m/%d/%y", "%d/%m/%Y", "%d.%m.%Y"),
            *("%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%A %d %B %Y", "%Y-%m-%dT18:00:00Z"),
            *("%d.%m.%Y 00:00:00", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%d 00:00:00.000+01:00"),
        )
    ),
    serial,
    swapped_by_excel,
    lambda day: f"{day.month}/{day.day}/{day.year}" if day.day > 12 else day.isoformat(),
    lambda day: f"{day:%d/%m/%Y}" if day.day > 12 else serial(day),
]
NUMBERS = [
    str,
    "{:,}".format,
    "{:.1f}".format,
    "{:,.2f}".format,
    lambda n: f"{n:,}".replace(",", "."),
    lambda n: f"{n:,}".replace(",", "\u00a0"),
    lambda n: f"{n:,}".replace(",", "'"),
    lambda n: f"{n:.1f}".replace(".", ","),
    lambda n: f"{n:,.2f}".translate(str.maketrans(",.", ".,")),
]


def save_somehow(path, rng):
    """Gives the region to ask for, and the counts that should come back."""

    def pick(options):
        return options[rng.integers(len(options))]

    first, size = date(2020, 1, 1) + timedelta(int(rng.integers(900))), int(rng.integers(40, 90))
    days = [first + timedelta(offset) for offset in range(size)]
    counts = {name: rng.integers(700, 1400, size).tolist() for name in REGIONS}
    kind, layout = pick(["text"] * 5 + ["xlsx", "parquet"]), pick(["one", "long", "across", "down"])
    cumulative, typed = rng.random() < 0.4, kind != "text" and rng.random() < 0.5
    write_date = (lambda day: datetime(*day.timetuple()[:3])) if typed else pick(DATES)
    write_number = int if typed else pick(NUMBERS)

    cells = {
        name: [write_number(int(n)) for n in (np.cumsum(values) if cumulative else values)]
        for name, values in counts.items()
    }
    expected = pd.Series(counts[REGIONS[0]], pd.DatetimeIndex(days), float)
    if not cumulative:
        hole = int(rng.integers(1, size - 1))
        cells[REGIONS[0]][hole] = None if typed else pick(["", "NA", "n/a", "<5", "-"])
        expected.iloc[hole] = np.nan

    order = list(range(size))[:: pick([1, -1])]
    title = pick(
        ["Cumulative cases", "total_cases", "cases"]
        if cumulative
        else ["New Cases", "cases", "count"]
    )
    if layout == "across" and kind != "parquet":
        rows = [["Region", *(write_date(days[i]) for i in order)]]
        rows += [[name, *(cells[name][i] for i in order)] for name in REGIONS]
    elif layout == "down":
        rows = [["Date", *REGIONS]] + [
            [write_date(days[i]), *(cells[n][i] for n in REGIONS)] for i in order
        ]
    elif layout == "one":
        rows = [["Date", title]] + [[write_date(days[i]), cells[REGIONS[0]][i]] for i in order]
    else:
        rows = [["County", "Report Date", "Deaths", title]]
        rows += [
            [name, write_date(days[i]), "1", cells[name][i]] for i in order for name in REGIONS
        ]
    rows.insert(2, rows[pick([1, -1])])  # a repeated row

    if kind == "parquet":
        pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(path)
    else:
        case, pad = pick([str, str.upper, str.lower]), pick(["{}", " {} "]).format
        rows[0] = [pad(case(cell)) if isinstance(cell, str) else cell for cell in rows[0]]
        rows.insert(3, pick([[], [""] * len(rows[0])]))
        above = pick([[], [["Cases by day"], ["Exported", "2023-05-01"], []]])
        below = pick([[], [[], ["Source: health department, as of 1 May 2023"], ["* provisional"]]])
        (_write_workbook if kind == "xlsx" else _write_text)(path, above + rows + below, pick)
    return REGIONS[0], expected


def _write_workbook(path, rows, pick):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(path)


def _write_text(path, rows, pick):
    text, width = io.StringIO(), pick([0, max(map(len, rows))])
    style = {
        "lineterminator": pick(["\n", "\r\n", "\r"]),
        "quoting": pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
    csv.writer(text, delimiter=pick(",;\t"), **style).writerows(
        r + [""] * (width - len(r)) for r in rows
    )
    data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    path.write_bytes(pick([bytes, bytes, gzip.compress])(data))
