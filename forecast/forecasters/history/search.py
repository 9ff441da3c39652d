"""Global search: generations of local optimisations, each from variations on the best so far.

The numbers here only place starting points, and were tuned on the paper's ten metro areas.
They decide whether a mode is found, and have no part in the posterior.
"""

import numpy as np
from numpy.random import Generator

from forecast.core.arrays import Floats
from forecast.forecasters.history.modes import Modes
from forecast.forecasters.history.optimisation import optimise
from forecast.forecasters.history.posterior import HistoryPosterior, Parameters
from forecast.model.reproduction import growth_rate, infectious_days

_STARTS = 96
_GUESSES_PER_START = 12
_TEMPERATURE = 4.0


def search(posterior: HistoryPosterior, rng: Generator, simpler: Modes | None = None) -> Modes:
    """Distinct modes of the posterior, the highest first.

    `simpler` holds the modes for one period fewer; a new change is tried across the calendar.
    """
    modes = _multistart(posterior, _guesses(posterior, _STARTS, rng))
    if simpler is not None:
        extended = _with_new_period(posterior, simpler.choose(_STARTS, _TEMPERATURE, rng), rng)
        modes = modes.joined(_multistart(posterior, extended))
    for _ in range(2 * posterior.periods - 1):
        parents = modes.choose(_STARTS, _TEMPERATURE, rng)
        modes = modes.joined(_multistart(posterior, _varied(posterior, parents, rng)))
    modes = modes.distinct()
    polished = optimise(posterior, modes.table[:4], iterations=150, tolerance=1e-4)
    return modes.joined(polished).distinct()


def refresh(
    posterior: HistoryPosterior, rng: Generator, known: Modes | None, simpler: Modes | None
) -> Modes:
    """One small generation. Night after night, these add up to a search."""
    count, starts = _STARTS // 6, []
    if known is not None:
        starts.append(_varied(posterior, known.choose(count, _TEMPERATURE, rng), rng))
    if simpler is not None:
        # What is new is most likely to show in the last weeks.
        for days in (np.inf, 25):
            starts.append(
                _with_new_period(posterior, simpler.choose(count // 2, 1, rng), rng, days)
            )
    return _multistart(posterior, np.vstack(starts))


def _multistart(posterior: HistoryPosterior, starts: Floats) -> Modes:
    """Optimise every start a little, and go on with the promising ones."""
    early = optimise(posterior, starts, iterations=10)
    return optimise(posterior, early.highest(len(starts) // 3).table, iterations=30)


def _random_rates(rng: Generator, shape: int | tuple[int, int]) -> Floats:
    return np.exp(rng.uniform(np.log(0.015), np.log(6), shape))


def _guesses(posterior: HistoryPosterior, count: int, rng: Generator) -> Floats:
    """Epidemics of plausible shape; each start is the best of a handful."""
    size, periods, seen = count * _GUESSES_PER_START, posterior.periods, posterior.observations
    low, high = (Parameters.of(row[None]) for row in posterior.bounds)
    reproduction = np.exp(rng.uniform(np.log(1.2), np.log(18), size))
    beta = (reproduction / infectious_days(posterior.disease)).clip(low.beta, high.beta)
    growth = growth_rate(beta, posterior.disease).clip(min=0.02)
    lead = rng.uniform(0, 8, size) / growth
    t0 = (seen.day_reaching(30) - lead).clip(low.t0, high.t0)
    sigma = t0 + (rng.uniform(-3, 13, size) / growth).clip(0, np.maximum(seen.end - t0, 0))
    later = sigma[:, None] + (seen.end - sigma[:, None]) * np.sort(rng.random((size, periods - 1)))
    settled = rng.uniform(0.4, 1.5, (size, periods)) / reproduction[:, None]
    p = (1 - settled ** rng.uniform(0.5, 1, (size, 1))).clip(0, 1)
    rates, ones = _random_rates(rng, (size, periods)), np.ones(size)
    table = Parameters(t0, np.column_stack([sigma, later]), p, rates, beta, ones, ones).table()

    totals = posterior.onsets(table).sum(axis=1).clip(min=1e-9)
    Parameters.of(table).f_D[:] = (seen.counts.sum() / totals).clip(low.f_D, high.f_D)
    best = posterior.log_posterior(table).reshape(count, -1).argmax(axis=1)
    return table[best + _GUESSES_PER_START * np.arange(count)]


def _with_new_period(
    posterior: HistoryPosterior, table: Floats, rng: Generator, within_days: float = np.inf
) -> Floats:
    """Split a period at a random time. Its setpoint goes on, so the start already fits well."""
    v, size = Parameters.of(table), len(table)
    end = np.maximum(posterior.observations.end, v.t0)
    time = end - (end - v.t0).clip(max=within_days) * rng.random(size)
    p, _ = posterior.epidemics(table).distancing_at(time[:, None])
    changes = np.column_stack([v.changes, time])
    order = changes.argsort(axis=1)
    return v._replace(
        changes=np.take_along_axis(changes, order, 1),
        p=np.take_along_axis(np.column_stack([v.p, p]), order, 1),
        lam=np.take_along_axis(np.column_stack([v.lam, _random_rates(rng, size)]), order, 1),
    ).table()


def _varied(posterior: HistoryPosterior, table: Floats, rng: Generator) -> Floats:
    """Change one thing about each parent: a period's pace, its place, or the early outbreak."""
    size, periods = len(table), posterior.periods
    kind, period = rng.integers(3, size=size), rng.integers(periods, size=size)
    chosen = np.arange(periods) == period[:, None]
    v = Parameters.of(table)

    rates = np.where(chosen, _random_rates(rng, (size, 1)), v.lam)
    # A slower change must begin sooner to turn the curve at the same time.
    shift = 1 / (v.lam + 0.06) - 1 / (rates + 0.06) + chosen * rng.normal(0, 4, (size, 1))
    changes = np.sort(np.maximum(v.changes + shift, v.t0[:, None]))
    varied = v._replace(changes=changes, lam=rates).table()

    if periods > 1 and (kind == 1).any():
        rest = {
            name: getattr(v, name)[~chosen].reshape(size, -1) for name in Parameters._fields[1:4]
        }
        varied[kind == 1] = _with_new_period(posterior, v._replace(**rest).table()[kind == 1], rng)

    guess = Parameters.of(_guesses(posterior, size, rng))
    changes = np.column_stack([guess.changes[:, 0], v.changes[:, 1:]])
    # Later periods keep their contact rates, β (1 - p), under the new β.
    later_p = (1 - (1 - v.p[:, 1:]) * (v.beta / guess.beta)[:, None]).clip(0, 1)
    restarted = guess._replace(
        changes=np.sort(np.maximum(changes, guess.t0[:, None])),
        p=np.column_stack([guess.p[:, 0], later_p]),
        lam=np.column_stack([guess.lam[:, 0], v.lam[:, 1:]]),
    )
    varied[kind == 2] = restarted.table()[kind == 2]
    return varied
