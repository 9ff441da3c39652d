"""A third forecaster, as small as one can be: counts go on at their recent mean."""

import numpy as np

from forecast.forecasters.protocol import Description, Forecaster, Projection
from forecast.forecasters.recording import fit_from
from forecast.observation.noise import independent_noise
from forecast.observation.observations import Observations
from forecast.sampling.diagnostics import as_chains, diagnose
from forecast.sampling.driver import Sample


def last_four_weeks(reports):
    seen = Observations.of(reports)
    return seen.since(seen.end - 28)


class Level(Forecaster):
    name = "level"

    def fit(self, problem, executor, earlier):
        seen = last_four_weeks(problem.reports)
        total, days = seen.counts.sum(), seen.spans.sum()
        draws = np.random.default_rng(problem.settings.seed).gamma(total, 1 / days, (4, 8, 64, 1))
        sample = Sample(as_chains(draws), diagnose(draws), True, 0, 64, acceptance=np.ones((4, 64)))
        return fit_from(problem, seen, sample, {"rate": total / days}, max_log_likelihood=0.0)

    def project(self, fit):
        return Flat(last_four_weeks(fit.reports))

    def describe(self, fit):
        return Description("last four weeks", "Nothing ever changes.", {"rate": "count a day"})


class Flat(Projection):
    def __init__(self, seen):
        self.seen, self.first_day = seen, seen.first_day

    def fitted(self, table, first_day):
        return table.repeat(self.seen.end - first_day, axis=1)

    def future(self, table, days, rng):
        return table.repeat(days, axis=1)

    def implied(self, table, days, rng):
        return {"Rt": np.ones((len(table), self.seen.days + days))}

    def noise(self, table):
        return independent_noise(np.full(table.shape, 100.0))
