"""The fetcher, against a real server on loopback that answers from a script."""

import gzip
import json
import ssl
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
import trustme

import forecast
from forecast import InputError
from forecast.surveillance.sources.fetch import Patience, fetch
from forecast.surveillance.tables.options import TableOptions
from forecast.surveillance.tables.table import read_table

HEADER = b"date,state,fips,cases,deaths\n"
OLD = HEADER + b"2020-03-01,Ohio,39,1,0\n2020-03-02,Ohio,39,4,0\n"
NEW = OLD + b"2020-03-03,Ohio,39,9,0\n"
PATIENCE = Patience(silence=0.2, retries=2, back_off=0.5, longest_retry_after=60)


def answer(status=200, body=b"", **headers):
    return status, body, {"Content-Length": len(body)} | headers


STALL = "stall"
CUT_OFF = (200, NEW[:-5], {"Content-Length": len(NEW)})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers))
        step = server.script.pop(0) if len(server.script) > 1 else server.script[0]
        if step != STALL:
            status, body, headers = step
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)
        if step == STALL or "Stall" in step[2]:
            server.closing.wait(5)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("FORECAST_CACHE", str(tmp_path))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.waits, server.closing = [], [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr("time.sleep", server.waits.append)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.closing.set()
        server.shutdown()


def get(server, *script):
    """The number of rows that arrive, and the warnings."""
    server.script = list(script)

    def count_rows(path):
        return len(read_table(path, TableOptions(), "us-states.csv").body.cells)

    fetched = fetch(f"{server.url}/us-states.csv", count_rows, PATIENCE)
    return fetched.content, fetched.warnings


def test_an_unchanged_file_is_not_sent_again(server):
    validators = {"ETag": '"v1"', "Last-Modified": "Mon, 02 Mar 2020 10:00:00 GMT"}
    assert get(server, answer(body=OLD, **validators)) == get(server, answer(304)) == (2, [])
    sent = server.requests[-1][1]
    assert (sent["If-None-Match"], sent["If-Modified-Since"]) == tuple(validators.values())
    assert get(server, answer(body=NEW)) == (3, [])


def test_a_damaged_copy_is_fetched_again(server, tmp_path):
    get(server, answer(body=OLD, ETag='"v1"'))
    next(tmp_path.rglob("us-states.csv")).write_bytes(bytes(len(OLD)))
    assert get(server, answer(304), answer(body=OLD)) == (2, [])


def test_retry_after_is_honoured_within_reason(server):
    assert get(server, answer(429, **{"Retry-After": 7}), answer(body=OLD)) == (2, [])
    assert server.waits == [7]
    assert "429" in get(server, answer(429, **{"Retry-After": 3600}))[1][0]
    assert server.waits == [7]


@pytest.mark.parametrize("fault", [answer(500), answer(503), STALL, CUT_OFF])
def test_a_passing_fault_is_retried_after_a_wait(server, fault):
    assert get(server, fault, fault, answer(body=NEW)) == (3, [])
    assert server.waits[-1] == 1


FAULTS = [
    (answer(404), "404"),
    (answer(500), "500"),
    (STALL, "did not answer in time"),
    ((200, NEW[:-5], {"Content-Length": len(NEW), "Stall": "yes"}), "stalled"),
    (CUT_OFF, "cut off"),
    (answer(body=b"<!DOCTYPE html><p>Try again later</p>"), "web page"),
    (answer(body=b"Service unavailable"), "something else"),
    (answer(body=HEADER), "no rows"),
    ((200, gzip.compress(NEW + NEW[-23:] * 9)[:-8], {"Content-Encoding": "gzip"}), "cut off"),
    (answer(503, **{"Retry-After": "soon"}), "Retry-After, 'soon', is unreadable"),
]


@pytest.mark.parametrize(("fault", "cause"), FAULTS)
def test_without_a_copy_a_lasting_fault_is_an_error(server, tmp_path, fault, cause):
    with pytest.raises(InputError, match=f"{cause}.*--data"):
        get(server, fault)
    assert len(server.requests) <= 3
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


@pytest.mark.parametrize(("fault", "cause"), [*FAULTS, ((200, OLD[:-23], {}), "cut off")])
def test_with_a_copy_it_is_used_and_its_age_is_given(server, tmp_path, fault, cause):
    get(server, answer(body=OLD))
    record = next(tmp_path.rglob("*.json"))
    saved = json.loads(record.read_text())
    record.write_text(json.dumps(saved | {"checked": saved["checked"] - 3 * 86400}))
    rows, (warning,) = get(server, fault)
    assert rows == 2
    assert cause in warning
    assert "3.0 days old" in warning
    assert next(tmp_path.rglob("us-states.csv")).read_bytes() == OLD


def test_a_mirror_serves_a_region_and_is_asked_only_for_what_it_needs(server):
    server.script = [answer(body=NEW)]
    reports = forecast.load_reports("Ohio", source_url=f"{server.url}/mirror/")
    assert reports.counts.tolist() == [1, 3, 5]
    server.script = [
        answer(body=b"date,county,state,fips,cases,deaths\n2020-03-01,Pinal,Arizona,04021,1,0")
    ]
    assert (
        forecast.load_reports("Phoenix", source_url=server.url, as_of="2020-03-01").counts.sum()
        == 1
    )
    assert [path for path, _ in server.requests] == [
        "/mirror/us-states.csv",
        "/us-counties-2020.csv",
    ]


def test_a_gzip_body_is_unpacked_and_an_unreadable_retry_after_is_waited_out(server):
    packed = (200, gzip.compress(NEW), {"Content-Encoding": "gzip"})
    assert get(server, answer(429, **{"Retry-After": "soon"}), packed) == (3, [])


def test_a_redirect_loop_is_named(server):
    with pytest.raises(InputError, match="redirects in a loop"):
        get(server, answer(302, Location="/us-states.csv"))


@pytest.mark.parametrize(
    ("bundle", "cause"),
    [
        ("other", "certificate is not trusted"),
        ("absent", "CA bundle"),
        ("text", "CA bundle"),
        ("own", ""),
    ],
)
def test_faults_of_certificates_are_named(tmp_path, monkeypatch, bundle, cause):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "own")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other")
    (tmp_path / "text").write_text("no certificate")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / bundle))
    monkeypatch.setenv("FORECAST_CACHE", str(tmp_path))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket, server.requests = context.wrap_socket(server.socket, server_side=True), []
        server.url = f"https://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            if cause:
                with pytest.raises(InputError, match=cause):
                    get(server, answer(body=NEW))
            else:
                assert get(server, answer(body=NEW)) == (3, [])
        finally:
            server.shutdown()


def test_a_missing_library_is_not_blamed_on_the_source(server, tmp_path, monkeypatch):
    pd.DataFrame({"date": ["2021-03-01"], "cases": [1]}).to_excel(tmp_path / "t.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"^Reading us-states.csv needs the 'excel' extra"):
        get(server, answer(body=(tmp_path / "t.xlsx").read_bytes()))
