"""A digest of all that a result depends on, to tell whether it must be made again."""

import hashlib
import json
from dataclasses import asdict

import numpy as np

from forecast import __version__
from forecast.inference.settings import Settings
from forecast.surveillance.reports import Reports


def fingerprint(reports: Reports, settings: Settings, with_context: bool = True) -> str:
    described = {
        "version": __version__,
        "region": asdict(reports.region),
        "series": [str(reports.last_date), reports.target, reports.weekly, reports.simulated],
        "flags": "|".join(reports.table["flag"]),
        "context": asdict(reports.context) if with_context else None,
        "settings": settings.model_dump(mode="json"),
    }
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode())
    digest.update(
        np.nan_to_num(reports.table[["count", "days"]].to_numpy(float), nan=0.5).tobytes()
    )
    return digest.hexdigest()[:24]
