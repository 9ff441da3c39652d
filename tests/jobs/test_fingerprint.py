from dataclasses import replace

import forecast
from forecast.core import records
from forecast.forecasters.fitting import prepare
from forecast.forecasters.recent.settings import _F_D
from forecast.jobs.fingerprint import fingerprint
from forecast.surveillance.diseases import FLU
from forecast.surveillance.signal import Signal


def test_defaults_warnings_the_signal_and_the_code_all_count(small_reports, monkeypatch, tmp_path):
    def digest(**changes):
        reports = replace(small_reports, **changes)
        return fingerprint(prepare(reports, forecast.Settings(model="recent")))

    seen = [digest(), digest(warnings=("A new one.",)), digest(signal=Signal(FLU))]
    assert digest() == seen[0]
    monkeypatch.setitem(_F_D, "cases", 0.31)
    seen.append(digest())

    monkeypatch.setattr(records, "__file__", str(tmp_path / "core" / "records.py"))
    monkeypatch.setattr("forecast.jobs.fingerprint.code_digest", records.code_digest.__wrapped__)
    for code in ("TAIL = 4", "TAIL = 5"):
        (tmp_path / "growth.py").write_text(code)
        seen.append(digest())
    assert len(set(seen)) == len(seen)
