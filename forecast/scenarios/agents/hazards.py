"""Solve the five hazards from R0, θ, ω, γ and δ, for one population."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from forecast.core.arrays import Floats
from forecast.core.errors import InputError
from forecast.scenarios.agents.kernels import world as w
from forecast.scenarios.agents.kernels.world import Disease, People
from forecast.scenarios.agents.parameters import Parameters

_LARGEST = 200.0
SOLVED_FROM = (
    "R0",
    "theta",
    "omega",
    "gamma",
    "delta",
    "presymptomatic_days",
    "symptomatic_days",
    "asymptomatic_days",
    "symptomatic_share",
    "ill_workers_attend",
)


class Hazards(NamedTuple):
    beta: float
    h_P: float
    h_A: float
    h_G: float
    h_C: float


class Mixing(NamedTuple):
    """The share of all agents whose household, class or workplace has n members, by n."""

    households: Floats
    classes: Floats
    workplaces: Floats

    @classmethod
    def of(cls, people: People) -> "Mixing":
        sizes = np.diff(people.group_start)
        filled = np.flatnonzero(sizes)
        at_work = people.age[people.group_members[people.group_start[filled]]] == w.ADULT
        kinds = (np.diff(people.household_start), sizes[filled[~at_work]], sizes[filled[at_work]])
        return cls(*(np.bincount(n, n, minlength=1) / len(people.age) for n in kinds))


def secondary_cases(h: Hazards, c: Parameters, mixing: Mixing) -> Floats:
    """Those of a random index case, by setting: before symptoms, without them, and with them."""
    silent = 1 - c.symptomatic_share

    def among(shares: Floats, pair_hazard: Floats | float, attend: float) -> Floats:
        others = shares * np.maximum(np.arange(len(shares)) - 1, 0)
        escape = np.exp(-c.presymptomatic_days * h.h_P * pair_hazard)
        without = 1 - 1 / (1 + c.asymptomatic_days * h.h_A * pair_hazard)
        ill = 1 - 1 / (1 + c.symptomatic_days * pair_hazard)
        chances = (1 - escape, silent * escape * without, (1 - silent) * attend * escape * ill)
        return np.array([np.sum(others * chance) for chance in chances])

    # A pair is together for half of each day.
    at_home = h.beta / (2 * np.maximum(np.arange(len(mixing.households)), 1))
    peers = h.beta * h.h_G / 2
    days = [
        c.presymptomatic_days * h.h_P,
        silent * c.asymptomatic_days * h.h_A,
        (1 - silent) * c.symptomatic_days,
    ]
    return np.array([
        among(mixing.households, at_home, 1),
        among(mixing.classes, peers, 0) + among(mixing.workplaces, peers, c.ill_workers_attend),
        h.beta * h.h_C * np.array(days),
    ])  # fmt: skip


def solve(c: Parameters, mixing: Mixing) -> Hazards:
    _refuse_the_impossible(c, mixing)
    before = (c.theta - c.omega) / c.symptomatic_share
    outside = [c.gamma * (1 - c.delta), c.gamma * c.delta]
    wanted = c.R0 * np.array([before, c.theta - before, 1 - c.gamma, *outside])

    def misses(x: Floats) -> Floats:
        cases = secondary_cases(Hazards(*x), c, mixing)
        return np.concatenate([cases.sum(axis=0)[:2], cases.sum(axis=1)]) - wanted

    exact = {"xtol": 1e-12, "ftol": 1e-12, "gtol": 1e-12, "max_nfev": 500}
    found = least_squares(misses, [1, 1, 1, 0.1, 0.1], bounds=(0, _LARGEST), **exact)
    if np.abs(found.fun).max() > 1e-4 * c.R0:
        raise InputError(
            "parameters: no hazards give these R0, theta, omega, gamma and delta together in this"
            " population: households or peer groups would be used up before symptoms begin."
            " Lower R0, or raise gamma or delta."
        )
    return Hazards(*map(float, found.x))


def _refuse_the_impossible(c: Parameters, mixing: Mixing) -> None:
    def others(shares: Floats) -> float:
        return float(shares @ (np.arange(len(shares)) - 1))

    housemates, at_home = others(mixing.households), c.R0 * (1 - c.gamma)
    peers, among_peers = others(mixing.classes) + others(mixing.workplaces), c.R0 * c.gamma
    among_peers *= 1 - c.delta
    problems = {
        "omega cannot exceed theta: whoever never has symptoms has none when infecting others": (
            c.omega > c.theta
        ),
        "theta and gamma must be below 1, because the hazards are relative to a case with"
        " symptoms at home": max(c.theta, c.gamma) == 1,
        f"the share without symptoms, {1 - c.symptomatic_share:.3g}, cannot exceed omega / theta."
        " Raise symptomatic_share or omega": (1 - c.symptomatic_share) * c.theta > c.omega + 1e-12,
        f"R0 and gamma ask for {at_home:.2f} infections at home, and a person has only"
        f" {housemates:.2f} housemates. Raise gamma or lower R0": at_home >= housemates,
        f"R0, gamma and delta ask for {among_peers:.2f} infections among peers, and a person has"
        f" only {peers:.2f}. Raise delta or lower R0": among_peers > peers,
    }
    for problem, holds in problems.items():
        if holds:
            raise InputError(f"parameters: {problem}.")


def disease_of(c: Parameters, h: Hazards, people: People) -> Disease:
    infectiousness, days = np.zeros(w.STATES), np.zeros(w.STATES)
    infectious = [w.PRESYMPTOMATIC, w.ASYMPTOMATIC, w.SYMPTOMATIC]
    infectiousness[infectious] = h.h_P, h.h_A, 1
    days[infectious] = c.presymptomatic_days, c.asymptomatic_days, c.symptomatic_days
    days[w.EXPOSED] = c.exposed_days / math.gamma(1 + 1 / c.exposed_shape)
    days[w.IN_HOSPITAL] = c.hospital_days

    # Diabetes shifts the risk within an age, and leaves that age's average as it is.
    by_age = np.bincount(2 * people.age + people.diabetic, minlength=2 * len(w.AGES)).reshape(-1, 2)
    prevalence = by_age[:, 1] / np.maximum(by_age.sum(axis=1), 1)
    risk = c.hospital_risk / (1 + (c.diabetes_risk_ratio - 1) * prevalence)
    risk_with = np.minimum(c.diabetes_risk_ratio * risk, 1)
    risk = (c.hospital_risk - prevalence * risk_with) / np.maximum(1 - prevalence, 1e-9)
    return Disease(
        setting_hazard=h.beta * np.array([1, h.h_G, h.h_C]),
        infectiousness=infectiousness,
        days=days,
        exposed_shape=float(c.exposed_shape),
        symptomatic_share=float(c.symptomatic_share),
        ill_workers_attend=float(c.ill_workers_attend),
        hospital_risk=np.column_stack([risk, risk_with]),
        death_risk=np.array(c.death_risk, dtype=float),
    )
