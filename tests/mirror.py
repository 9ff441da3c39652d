"""A loopback server that stands in for GitHub's raw files and for Socrata."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

LFS_POINTER = b"version https://git-lfs.github.com/spec/v1\noid sha256:ab12\nsize 104900000\n"


class Handler(BaseHTTPRequestHandler):
    """`files` holds bytes, a status, or a data frame that is served in pages."""

    def do_GET(self):
        address = urlsplit(self.path)
        self.server.requests.append(self.path)
        answer = self.server.files.get(address.path.lstrip("/"), 404)
        if isinstance(answer, pd.DataFrame):
            answer = self.page(answer, dict(parse_qsl(address.query)))
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        self.send_response(status)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def page(self, table, query):
        """Numbers come as text, empty fields are left out, and only $order keeps an order."""
        fields = query["$select"].split(",") if "$select" in query else list(table)
        if not set(fields) <= set(table):
            return 400
        if "$order" not in query:
            table = table.sample(frac=1, random_state=len(self.server.requests))
        first, size = int(query.get("$offset", 0)), min(int(query.get("$limit", 1000)), 1000)
        rows = table[fields].iloc[first : first + size].to_dict("records")
        return json.dumps([{k: str(v) for k, v in row.items() if v == v} for row in rows]).encode()

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests = {}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def admissions(last, first="2025-06-07", complete=1.0):
    """Simulated, for Georgia and Ohio, as a hub's plain file. Its last week is so complete."""
    weeks = pd.date_range(first, last, freq="7D")
    values = 400 + 40 * np.sin(weeks.day_of_year.to_numpy())
    values[-1] *= complete
    table = pd.DataFrame({"date": weeks, "value": values.round().astype(int)})
    return pd.concat(table.assign(location=code) for code in ("13", "39"))


def versioned(*tables):
    rows = pd.concat(t.assign(as_of=t["date"].max() + pd.Timedelta(days=4)) for t in tables)
    rows = rows.rename(columns={"date": "target_end_date", "value": "observation"})
    return rows.assign(target="wk inc flu hosp")


def as_csv(table):
    return table.to_csv(index=False).encode()
