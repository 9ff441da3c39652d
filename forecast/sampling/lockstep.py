"""Sampling a density with one mode, in coordinates where it is close to a normal one.

Its evaluation is so quick that Python's share matters, so all ensembles step together in one
call. They still share nothing: each has its own start, and a proposal fitted to its own walkers.
"""

import numpy as np
from numpy.random import SeedSequence

from forecast.core.arrays import Floats
from forecast.sampling.driver import Advance, Sample, until_converged
from forecast.sampling.ensemble import run_emcee
from forecast.sampling.moves import LockstepMove
from forecast.sampling.rounds import Initialiser, Target
from forecast.sampling.settings import Sampling

# Tuned for speed. They do not change the distribution sampled.
_WALKERS, _WARM_UP_STEPS, _FIRST_STEPS, _INDEPENDENT_SHARE = 128, 4, 16, 0.9


def sample_in_lockstep(
    target: Target, initialiser: Initialiser, settings: Sampling, seed: SeedSequence
) -> Sample:
    rng, walkers = np.random.default_rng(seed), settings.walkers or _WALKERS
    snapshots = [np.vstack([initialiser(walkers, rng) for _ in range(settings.ensembles)])]
    spent = 0

    def by_ensemble(points: Floats) -> Floats:
        return points.reshape(-1, settings.ensembles, walkers, points.shape[-1]).swapaxes(0, 1)

    def advance(steps: int, rhat: float = 0.0, ess: float = 0.0) -> Advance:
        nonlocal snapshots, spent
        clouds, before = by_ensemble(np.array(snapshots)), snapshots[-1]
        move = LockstepMove(
            clouds.reshape(len(clouds), -1, before.shape[1]), _INDEPENDENT_SHARE, rng
        )
        snapshots, acceptance = run_emcee(target.log_density, before, [(move, 1.0)], steps, rng)
        spent += steps
        draws = by_ensemble(target.parameters(np.vstack([before, *snapshots])))
        return Advance(draws, acceptance.reshape(-1, walkers), spent)

    advance(_WARM_UP_STEPS)
    return until_converged(advance, _FIRST_STEPS, walkers, settings)
