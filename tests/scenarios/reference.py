"""Both what-if models as their equations are printed, solved in the plainest way."""

import math

import numpy as np
from scipy.integrate import solve_ivp

PRINTED = [[9.7619, 2.2706, 0.2923], [6.6876, 10.3334, 0.8853], [0.9157, 1.0141, 1.2495]]


def scipy_solution(phases, p, people, tolerance=1e-10):
    """The last states, by compartment and age. A phase is its days and its `Conditions`."""

    def slopes(_, y, c):
        S, E, UA, DA, UI, DI, _, _ = y.reshape(8, 2, 3)
        kappa, k_det, gamma = (
            c.asymptomatic_infectiousness,
            c.detected_contacts,
            1 / c.infectious_days,
        )
        weighted = (UI + k_det * DI + kappa * (UA + k_det * DA)) * c.infectiousness / people
        e = c.distanced_contacts
        force = p * np.array(c.susceptibility) * ([[1, e], [e, e]] @ weighted @ np.array(PRINTED))
        rA, rI = np.outer([c.asymptomatic_detection, c.symptomatic_detection], c.relative_detection)
        alpha, m, onset = (
            np.array(c.asymptomatic_share),
            np.array(c.mortality),
            E / c.incubation_days,
        )
        return np.ravel([
            -force * S, force * S - onset,
            alpha * onset - (rA + gamma) * UA, rA * UA - gamma * DA,
            (1 - alpha) * onset - (rI + gamma) * UI, rI * UI - gamma * DI,
            (1 - m) * gamma * (UI + DI) + gamma * (UA + DA), m * gamma * (UI + DI),
        ])  # fmt: skip

    alpha, seeds = np.array(phases[0][1].asymptomatic_share), 100 * people / people.sum()
    y = np.zeros((8, 2, 3))
    y[[0, 1, 2, 4], 0] = people - 2 * seeds, seeds, alpha * seeds, (1 - alpha) * seeds
    for days, c in phases:
        s = np.array(c.distanced_share)
        y = y.sum(axis=1, keepdims=True) * [1 - s, s]
        solved = solve_ivp(slopes, (0, days), y.ravel(), args=(c,), rtol=tolerance)
        y = solved.y[:, -1].reshape(8, 2, 3)
    return y.sum(axis=1)


def summed_hazards(people, hazards, days, rules, seeds, random):
    """Infections so far at the end of each day. Every susceptible agent's hazard is added up."""
    beta, h_P, h_A, h_G, h_C = hazards
    count, home, group = len(people.age), people.household, people.peer_group + 1
    tract, adult = people.community[people.household_tract[home], 0], people.age == 3
    symptoms = random.random(count) < 0.75
    latent = 4.6 / math.gamma(1 + 1 / 2.3) * random.weibull(2.3, count)
    illness = random.exponential(np.where(symptoms, 2.9, 2.9 / 1.5))
    admitted = symptoms & (random.random(count) < np.array([0.016] * 3 + [0.056, 0.08])[people.age])
    stay = admitted * random.exponential(10.4, count)
    complies = (random.random(home.max() + 1) < rules.get("quarantine", 0))[home]
    shift = random.integers(2, size=home.max() + 1)[home]
    works_ill = adult & (random.random(count) < 0.5)
    mask = np.where(random.random(count) < rules.get("mask_share", 0), 0.5, 1)
    mobility = rules.get("mobility", 1)
    onset = np.full(count, np.inf)  # of infectiousness
    onset[seeds.exposed] = seeds.infectious_from

    def total(values, by):
        return np.bincount(by, values)[by]

    def time_within(t, begin, end):
        return np.maximum(np.minimum(end, t + 0.5) - np.maximum(begin, t), 0)

    so_far = []
    for half in range(2 * days):
        t, ill_from, ill_until = half / 2, onset + 0.5, onset + 0.5 + illness
        early = h_P * time_within(t, onset, ill_from)
        late = np.where(symptoms, 1, h_A) * time_within(t, ill_from, ill_until)
        ill = symptoms & (ill_from <= t + 0.25) & (t + 0.25 < ill_until)
        free = ~(complies & (total(ill, home) > 0))
        others_well = ~(complies & (total(ill, home) - ill > 0))
        early_out, late_out = early * others_well, late * others_well * ~(complies & symptoms)
        community = total(mask * (early_out + late_out), tract) / np.bincount(tract)[tract]
        hazard = h_C * (1 - (1 - mobility) / 3.5) * community * mask * free
        if half % 2:
            at_home = ~((ill_until <= t) & (t < ill_until + stay))
            hazard += total(early + late, home) / np.maximum(total(at_home, home), 1)
        else:
            in_school = shift == half // 2 % 2 if rules.get("schools") else True
            present = (group > 0) & np.where(adult, random.random(count) < mobility, in_school)
            shed = present * mask * (early_out + late_out * (~symptoms | works_ill))
            hazard += h_G * total(shed, group) * present * mask * free
        new = np.isinf(onset) & (random.random(count) < 1 - np.exp(-beta * hazard))
        onset[new] = t + 0.5 * random.random(new.sum()) + latent[new]
        so_far.append(np.isfinite(onset).sum())
    return np.array(so_far[1::2])
