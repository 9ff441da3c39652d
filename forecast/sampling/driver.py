"""Advance independent ensembles in rounds, until they agree or the budget ends."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from forecast.core.arrays import Floats
from forecast.execution.executor import Executor
from forecast.sampling.diagnostics import Diagnostics, as_chains, diagnose
from forecast.sampling.ensemble import SNAPSHOTS, Ensemble, Schedule
from forecast.sampling.rounds import Initialiser, Round, Target, run_round
from forecast.sampling.settings import Sampling

_LONGER = 1.3  # each round than the last
_DISAGREEMENT = 1.1  # the R-hat of Gelman and Rubin's rule of thumb
_MOVED, _LEAST_ACCEPTANCE = 0.9, 0.05  # of each ensemble's walkers, and of its proposals


class Sample(NamedTuple):
    draws: Floats  # (ensemble, draw, parameter)
    diagnostics: Diagnostics
    converged: bool
    steps: int
    walkers: int
    acceptance: Floats  # (ensemble, walker): the share of the last round's proposals

    @property
    def moved(self) -> bool:
        return _moved(self.acceptance)


class Advance(NamedTuple):
    draws: Floats  # the walkers at a round's start, and at each snapshot
    acceptance: Floats
    steps: int  # taken so far


def _moved(acceptance: Floats) -> bool:
    """Walkers that stay where they were put can agree between ensembles, and prove nothing."""
    each = (acceptance > 0).mean(axis=1), acceptance.mean(axis=1)
    return bool(each[0].min() >= _MOVED and each[1].min() >= _LEAST_ACCEPTANCE)


def sample(
    target: Target,
    initialisers: Sequence[Initialiser],
    schedule: Schedule,
    settings: Sampling,
    seed: SeedSequence,
    executor: Executor,
    earlier: Sequence[Floats] = (),
    restarted: int = 0,
) -> Sample:
    """Draws from the last round; all earlier ones are warm-up. Ensembles share nothing.

    Given `earlier` points for each ensemble, they resume from those, and only the one at the
    index `restarted` is also initialised. If it finds a mode that the others lack, they disagree,
    and then all are.
    """
    ensembles = [
        Ensemble(target.log_density, schedule, np.random.default_rng(stream))
        for stream in seed.spawn(len(initialisers))
    ]
    walkers = settings.walkers or schedule.walkers
    tasks = [
        Round(target, ensemble, initialiser, walkers, True, schedule.first_steps)
        for ensemble, initialiser in zip(ensembles, initialisers, strict=True)
    ]
    for index, points in enumerate(earlier):
        tasks[index].earlier, tasks[index].initialising = points, index == restarted

    def advance(steps: int, rhat: float, ess: float) -> Advance:
        nonlocal tasks
        stage = "Sampling"
        if rhat:
            # Disagreement that outlasts a further round means that some ensemble lacks a mode.
            initialising = not all(task.initialising for task in tasks) or rhat > _DISAGREEMENT
            for task in tasks:
                task.initialising, task.steps = initialising, steps
            stage = f"Sampling on (R-hat {rhat:.3f}, ESS {ess:.0f})"
        results = executor.map(run_round, tasks, stage)
        tasks = [task for task, _ in results]
        return Advance(
            np.array([table for _, table in results]),
            np.array([task.ensemble.acceptance for task in tasks]),
            max(task.ensemble.steps for task in tasks),
        )

    return until_converged(advance, schedule.first_steps, walkers, settings)


def until_converged(
    advance: Callable[[int, float, float], Advance],
    steps: int,
    walkers: int,
    settings: Sampling,
) -> Sample:
    """`advance` takes a round's steps, and the last round's R-hat and ESS, which are 0 at first."""
    rhat = ess = 0.0
    while True:
        draws, acceptance, spent = advance(steps, rhat, ess)
        diagnostics = diagnose(draws[:, 1:], draws[:, 0])
        rhat, ess = diagnostics.rhat.max(), diagnostics.ess.min()
        converged = bool(rhat <= settings.rhat and ess >= settings.ess and _moved(acceptance))
        steps = SNAPSHOTS * int(_LONGER * steps / SNAPSHOTS + 1)
        if converged or spent + steps > settings.max_steps:
            return Sample(
                as_chains(draws[:, 1:]), diagnostics, converged, spent, walkers, acceptance
            )
