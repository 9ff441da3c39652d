"""An emcee move that proposes from a fitted mixture, for all walkers at once."""

from typing import Any

import emcee
import numpy as np
from numpy.random import Generator

from forecast.arrays import Flags
from forecast.inference.sampling.mixture import DEGREES_OF_FREEDOM, Mixture

_SHORTEST_STEP = 0.08


class MixtureMove(emcee.moves.Move):  # type: ignore[misc]
    """Each walker either leaps to a fresh draw from the mixture, or steps within its component.

    Leaps carry walkers between modes. Steps are Crank-Nicolson steps of random length, which
    work where the mixture fits badly. Both are reversible with respect to the mixture, so one
    acceptance ratio serves: that of the target's density over the mixture's.
    """

    def __init__(self, mixture: Mixture, leap_share: float, rng: Generator) -> None:
        self.mixture, self.leap_share, self.rng = mixture, leap_share, rng

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Flags]:
        mixture, rng, (walkers, size) = self.mixture, self.rng, state.coords.shape
        distances = mixture.distances(state.coords)
        shares, log_proposal = mixture.memberships(distances)

        leaps = rng.random(walkers) < self.leap_share
        chances = np.where(leaps, mixture.weights[:, None], shares)
        component = (chances.cumsum(axis=0)[:-1] < rng.random(walkers)).sum(axis=0)
        length = np.where(leaps, 1.0, _SHORTEST_STEP ** rng.random(walkers))

        # A Student-t is a normal of random variance; a step draws that variance given the walker.
        distance = np.where(leaps, 0, distances[component, np.arange(walkers)])
        degrees = DEGREES_OF_FREEDOM + np.where(leaps, 0, size)
        deviation = np.sqrt((DEGREES_OF_FREEDOM + distance) / rng.chisquare(degrees))
        normal = rng.standard_normal((walkers, size)) * (length * deviation)[:, None]
        centre = mixture.means[component]
        proposed = centre + np.sqrt(1 - length**2)[:, None] * (state.coords - centre)
        proposed += np.einsum("wij,wj->wi", mixture.factors[component], normal)

        log_prob, _ = model.compute_log_prob_fn(proposed)
        gain = (log_prob - mixture.log_density(proposed)) - (state.log_prob - log_proposal)
        accepted = gain > -rng.standard_exponential(walkers)
        state.coords[accepted], state.log_prob[accepted] = proposed[accepted], log_prob[accepted]
        return state, accepted
