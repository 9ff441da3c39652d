"""Advance independent ensembles in rounds, until they agree or the budget ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import SeedSequence

from forecast.arrays import Floats
from forecast.execution.executor import Executor
from forecast.inference.sampling.diagnostics import Diagnostics, as_chains, diagnose
from forecast.inference.sampling.ensemble import SNAPSHOTS, Ensemble, Schedule
from forecast.inference.sampling.rounds import Round, Scout, Target, run_round
from forecast.inference.sampling.settings import Sampling


class Sample(NamedTuple):
    draws: Floats  # (ensemble, draw, parameter)
    diagnostics: Diagnostics
    converged: bool
    steps: int


def sample(
    target: Target,
    scouts: Sequence[Scout],
    schedule: Schedule,
    settings: Sampling,
    seed: SeedSequence,
    executor: Executor,
    earlier: Sequence[Floats] = (),
    watchman: int = 0,
) -> Sample:
    """Draws from the last round; all earlier ones are warm-up. Ensembles share nothing.

    Given `earlier` points for each ensemble, they resume from those, and only the `watchman`
    scouts. If it finds a mode that the others lack, they disagree, and then all scout.
    """
    ensembles = [
        Ensemble(target.log_density, schedule, np.random.default_rng(stream))
        for stream in seed.spawn(len(scouts))
    ]
    tasks = [
        Round(
            target,
            ensemble,
            scout,
            settings.walkers or schedule.walkers,
            True,
            schedule.first_steps,
        )
        for ensemble, scout in zip(ensembles, scouts, strict=True)
    ]
    for index, points in enumerate(earlier):
        tasks[index].earlier, tasks[index].scouting = points, index == watchman
    stage = "Sampling"
    while True:
        results = executor.map(run_round, tasks, stage)
        tasks, draws = [task for task, _ in results], np.array([table for _, table in results])
        before, draws = draws[:, 0], draws[:, 1:]
        diagnostics, spent = diagnose(draws, before), max(task.ensemble.steps for task in tasks)
        rhat, ess = diagnostics.rhat.max(), diagnostics.ess.min()
        converged = bool(rhat <= settings.rhat and ess >= settings.ess)
        steps = SNAPSHOTS * int(1.3 * tasks[0].steps / SNAPSHOTS + 1)
        if converged or spent + steps > settings.max_steps:
            return Sample(as_chains(draws), diagnostics, converged, spent)

        # Disagreement that outlasts a further round means that some ensemble lacks a mode.
        scouting = not all(task.scouting for task in tasks) or rhat > 1.1
        for task in tasks:
            task.scouting, task.steps = scouting, steps
        stage = f"Sampling on (R-hat {rhat:.3f}, ESS {ess:.0f})"
