"""One region's night: whether it needs a fit, where that starts from, and the fit itself."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from forecast.errors import InputError
from forecast.inference.fitting import choose_model, fit_after
from forecast.inference.history.warm import ColdStart, Memory
from forecast.inference.settings import Settings
from forecast.jobs.fingerprint import fingerprint
from forecast.jobs.run_folder import encode_run, is_whole, open_fit, read_summary
from forecast.prediction.predictive import predict
from forecast.surveillance.reports import Reports

# A corrected number in one region nudges what all others know of their peers. Changes below
# this, in log, are far inside any band and cause no refit.
_NEGLIGIBLE = 0.025


@dataclass(frozen=True)
class RegionTask:
    reports: Reports
    settings: Settings
    earlier: Memory | ColdStart


def run_region(task: RegionTask) -> dict[str, bytes]:
    """Gives the run's files. It touches no disk, so it can run on any machine."""
    fit = fit_after(task.earlier, task.reports, task.settings)
    digest = fingerprint(task.reports, task.settings, with_context=False)
    return encode_run(predict(replace(fit, details=fit.details | {"fingerprint": digest})))


def is_current(folder: Path, reports: Reports, settings: Settings) -> bool:
    """Whether the folder holds a whole run of these very reports and settings."""
    try:
        summary = read_summary(folder)
        same = summary["details"]["fingerprint"] == fingerprint(
            reports, settings, with_context=False
        )
        stored = summary["data"]["context"] if summary["model"] == "recent" else {}
        for name, old in stored.items():
            then, now = (np.array(v, dtype=float) for v in (old, getattr(reports.context, name)))
            same &= then.shape == now.shape and np.allclose(
                then, now, 0, _NEGLIGIBLE, equal_nan=True
            )
        return bool(same) and is_whole(folder, summary)
    except (InputError, KeyError, TypeError, AttributeError):
        return False


def earlier_state(folder: Path | None, reports: Reports, settings: Settings) -> Memory | ColdStart:
    if folder is None:
        return ColdStart("there is no earlier run of this region")
    if choose_model(reports, settings)[0] != "history":
        return ColdStart("only the history model starts warm")
    try:
        return Memory.of(open_fit(folder))
    except InputError:
        return ColdStart(f"the run of {folder.parent.name} is damaged")
    except ColdStart as cause:
        return cause
