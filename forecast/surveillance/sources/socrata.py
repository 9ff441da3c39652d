"""A data set on Socrata, such as those of data.cdc.gov, fetched in pages and kept as CSV."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from forecast.surveillance.sources.fetch import Failed, Patience, download_file
from forecast.surveillance.tables.limits import check_shape

_PAGE = 10_000  # rows; a server may send fewer

Rows = list[dict[str, Any]]


def download_pages(
    fields: Sequence[str], url: str, draft: Path, record: dict[str, Any], patience: Patience
) -> dict[str, Any]:
    """A page's validators say nothing of the others, so every page is asked for anew."""
    try:
        rows = _rows(url, {"$select": ",".join(fields)}, draft, patience)
    except Failed as failure:
        if "answered 400" not in str(failure):
            raise
        rows = _rows(url, {}, draft, patience)  # one of the fields has gone, or was renamed
    # A row leaves out its empty fields.
    table = pd.DataFrame(rows, dtype=object)
    table[[name for name in fields if name in table]].to_csv(draft, index=False)
    return {"size": draft.stat().st_size}


def _rows(url: str, query: dict[str, str], draft: Path, patience: Patience) -> Rows:
    rows: Rows = []
    last: Rows = []
    while True:
        # Without an order, pages may overlap or leave rows out.
        paging = {"$order": ":id", "$limit": _PAGE, "$offset": len(rows)}
        download_file(f"{url}?{urlencode(query | paging, safe='$:,')}", draft, {}, patience)
        page = _page(draft)
        if page and page == last and len(page) in (1000, _PAGE):
            raise Failed("it sent the same page twice")
        if not page or page == last:  # a mirror that is a plain file sends all of it each time
            return rows
        rows, last = rows + page, page
        check_shape(len(rows), len(page[0]), "the download")


def _page(draft: Path) -> Rows:
    try:
        page = json.loads(draft.read_bytes())
    except ValueError:
        web_page = draft.read_bytes().lstrip().startswith(b"<")
        raise Failed(
            f"it sent {'a web page' if web_page else 'something else'}, not JSON"
        ) from None
    if not (isinstance(page, list) and all(isinstance(row, dict) for row in page)):
        raise Failed("it sent something else than a list of rows")
    return page
