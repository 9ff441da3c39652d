"""Tell a webhook of new alerts and failures."""

import html
import os
from collections.abc import Sequence
from urllib.parse import urlsplit

from forecast.core.text import listing
from forecast.jobs.nightly.store import Store, read_json, write_json
from forecast.report.night import NEEDS_ATTENTION, Alert

_TOLD = ".told.json"
_TIMEOUT, _MOST_LISTED, _LONGEST = 10, 15, 200  # seconds, alerts and characters


def notify(
    address: str | None, store: Store, title: str, alerts: Sequence[tuple[str, Alert]]
) -> str:
    """`alerts` come with their regions. Gives a warning if it fails; they are then sent next time.

    The address may hold a secret, so no message and no file has more of it than its host.
    """
    if not (address := os.environ.get("FORECAST_WEBHOOK") or address):
        return ""
    current = {
        f"{region}|{alert.kind}|{alert.side}|{alert.date if alert.side else ''}": (region, alert)
        for region, alert in alerts
        if alert.weight >= NEEDS_ATTENTION
    }
    told = read_json(store.folder / _TOLD)
    if (new := [pair for key, pair in current.items() if key not in told]) and (
        cause := _post(address, title, new)
    ):
        return f"The webhook was not told of {len(new)} alert(s): {cause}."
    if store.exists and told.keys() != current.keys():
        write_json(store.folder / _TOLD, dict.fromkeys(current, True))
    return ""


def _post(address: str, title: str, new: list[tuple[str, Alert]]) -> str:
    import requests

    lines = [f"{region}: {alert.title}. {alert.message[:_LONGEST]}" for region, alert in new]
    text = f"{title}: {len(new)} new alert(s)\n" + listing(lines, _MOST_LISTED, "\n")
    content = {
        # Chat services take <...> for links and mentions.
        "text": html.escape(text, quote=False),
        "count": len(new),
        "alerts": [
            {"region": region, "kind": alert.kind, "message": alert.message[:_LONGEST]}
            for region, alert in new[:_MOST_LISTED]
        ],
    }
    try:
        options = {"timeout": _TIMEOUT, "allow_redirects": False, "stream": True}
        with requests.post(address, json=content, **options) as answer:  # type: ignore[arg-type]
            refused = f"{urlsplit(address).hostname} answered with status {answer.status_code}"
            return refused * (answer.status_code >= 300)
    except (requests.RequestException, ValueError) as error:
        return f"it could not be reached ({type(error).__name__})"
