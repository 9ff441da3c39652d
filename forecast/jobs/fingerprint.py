"""A digest of all that a result depends on, to tell whether it must be made again."""

import hashlib
import json
from dataclasses import asdict, replace

import numpy as np

from forecast.core.records import code_digest
from forecast.forecasters.fitting import completed
from forecast.forecasters.protocol import forecaster_of
from forecast.forecasters.result import Problem
from forecast.jobs.summary import context_of


def fingerprint(problem: Problem, with_context: bool = True) -> str:
    reports, settings = problem.reports, problem.settings_used
    if not with_context:  # nor with the settings that were learnt from it
        settings = completed(problem.settings, replace(reports, context={}), forecaster_of(problem))
    described = {
        "code": code_digest(),
        "series": [
            asdict(reports.region),
            repr(reports.signal),
            reports.everyone,
            str(reports.last_date),
        ],
        "remarks": [reports.source, reports.simulated, reports.notes, reports.warnings],
        "beside": [reports.ambiguity, reports.outcomes, reports.reasons, reports.borrowed_from],
        "groups": [(name, g.population, g.weekly.tolist()) for name, g in reports.groups.items()],
        "inflow": reports.inflow and [*map(str, reports.inflow.known)],
        "stand_in": reports.stand_in,
        "flags": "|".join(reports.flags.tolist()),
        "context": context_of(reports) if with_context else None,
        "settings": settings.model_dump(mode="json") | {"paths": settings.kept_paths},
    }
    counts = np.nan_to_num(reports.table[["count", "days"]].to_numpy(float), nan=0.5)
    text = json.dumps(described, sort_keys=True)
    return hashlib.sha256(text.encode() + counts.tobytes()).hexdigest()[:24]
