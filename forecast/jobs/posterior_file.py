"""posterior.nc, with the groups that ArviZ's checks need."""

import io
from pathlib import Path

import numpy as np
import xarray as xr

from forecast.core.calendar import as_datetimes
from forecast.forecasters.result import Fit

_LEAN_DRAWS = 2048  # enough for a warm start to fit its proposal to
_MOST_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 1000, 400, 60_000  # of the pointwise groups


def read_posterior(file: Path) -> xr.Dataset:
    return xr.load_dataset(file, group="posterior", engine="h5netcdf")


def posterior_bytes(fit: Fit, lean: bool) -> bytes:
    labels = {"source": fit.reports.source, "simulated": int(fit.reports.simulated)}
    groups = {"posterior": fit.posterior.assign_attrs(labels)}
    if lean:
        every = -(-fit.posterior.sizes["draw"] * fit.posterior.sizes["chain"] // _LEAN_DRAWS)
        groups["posterior"] = groups["posterior"].isel(draw=slice(None, None, every)).astype("f4")
    else:
        groups |= _checks(fit)
    encoding = {
        f"/{group}": {name: {"zlib": True, "complevel": 1} for name in groups[group].data_vars}
        for group in groups.keys() & {"log_likelihood", "posterior_predictive"}
    }
    file = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(file, engine="h5netcdf", encoding=encoding)
    return file.getvalue()


def _checks(fit: Fit) -> dict[str, xr.Dataset]:
    """On a thinned set of draws, whose `draw` labels are those of the posterior."""
    model, sizes = fit.forecaster.project(fit), fit.posterior.sizes
    chains, draws = sizes["chain"], sizes["draw"]
    wanted = np.clip(_MOST_VALUES // max(len(model.seen.counts), 1), _FEWEST_DRAWS, _MOST_DRAWS)
    kept = fit.posterior.isel(draw=slice(None, None, -(-chains * draws // wanted)))
    table = np.column_stack([kept[name].values.ravel() for name in fit.parameters.index])
    if not (points := model.pointwise(table, np.random.default_rng([fit.settings.seed, 3]))):
        return {}
    name, dates = fit.reports.target, {"date": as_datetimes(points.last_days)}

    def by_draw(values: np.ndarray) -> xr.Dataset:
        values = values.reshape(chains, -1, len(points.counts)).astype("f4")
        return xr.Dataset({name: (("chain", "draw", "date"), values)}, dict(kept.coords) | dates)

    total = points.log_likelihood.sum(axis=1).reshape(chains, -1)
    statistics = {"total_log_likelihood": total}
    if fit.findings.acceptance:
        statistics["acceptance_rate"] = np.array(fit.findings.acceptance)[:, None] + 0 * total
    return {
        "observed_data": xr.Dataset({name: ("date", points.counts)}, dates),
        "posterior_predictive": by_draw(points.replicates),
        "log_likelihood": by_draw(points.log_likelihood),
        "sample_stats": xr.Dataset(
            {key: (("chain", "draw"), values) for key, values in statistics.items()},
            kept.coords,
            {"steps": fit.findings.steps},
        ),
    }
