"""Advance independent ensembles in rounds, until they agree or the budget ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator, SeedSequence

from forecast.arrays import Floats
from forecast.executor import Executor
from forecast.inference.sampling.diagnostics import Diagnostics, as_chains, diagnose
from forecast.inference.sampling.ensemble import SNAPSHOTS, Ensemble, Schedule
from forecast.inference.sampling.settings import Sampling


class Target(Protocol):
    """A density on coordinates that suit the sampler, and the way back to the parameters."""

    def log_density(self, points: Floats) -> Floats: ...

    def parameters(self, points: Floats) -> Floats: ...


class Scout(Protocol):
    """Finds starting points for one ensemble. Each call should look afresh."""

    def __call__(self, walkers: int, rng: Generator) -> Floats: ...


class Sample(NamedTuple):
    draws: Floats  # (ensemble, draw, parameter)
    diagnostics: Diagnostics
    converged: bool
    steps: int


@dataclass
class _Task:
    target: Target
    ensemble: Ensemble
    scout: Scout
    walkers: int
    scouting: bool
    steps: int


def sample(
    target: Target,
    scouts: Sequence[Scout],
    schedule: Schedule,
    settings: Sampling,
    seed: SeedSequence,
    executor: Executor,
) -> Sample:
    """Draws from the last round; all earlier ones are warm-up. Ensembles share nothing."""
    ensembles = [
        Ensemble(target.log_density, schedule, np.random.default_rng(stream))
        for stream in seed.spawn(len(scouts))
    ]
    tasks = [
        _Task(target, ensemble, scout, settings.walkers, True, schedule.first_steps)
        for ensemble, scout in zip(ensembles, scouts, strict=True)
    ]
    stage = "Sampling"
    while True:
        results = executor.map(_run_round, tasks, stage)
        tasks, draws = [task for task, _ in results], np.array([table for _, table in results])
        diagnostics, spent = diagnose(draws), tasks[0].ensemble.steps
        rhat, ess = diagnostics.rhat.max(), diagnostics.ess.min()
        converged = bool(rhat <= settings.rhat and ess >= settings.ess)
        steps = SNAPSHOTS * int(1.3 * tasks[0].steps / SNAPSHOTS + 1)
        if converged or spent + steps > settings.max_steps:
            return Sample(as_chains(draws), diagnostics, converged, spent)

        # Disagreement that outlasts a further round means that some ensemble lacks a mode.
        scouting = not tasks[0].scouting or rhat > 1.1
        for task in tasks:
            task.scouting, task.steps = scouting, steps
        stage = f"Sampling on (R-hat {rhat:.3f}, ESS {ess:.0f})"


def _run_round(task: _Task) -> tuple[_Task, Floats]:
    ensemble = task.ensemble
    if task.scouting:
        ensemble.warm_up(task.scout(task.walkers, ensemble.rng))
    ensemble.advance(task.steps)
    return task, np.array([task.target.parameters(points) for points in ensemble.snapshots])
