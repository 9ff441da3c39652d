"""Epidemics that grow or fade at a steady rate: the model's leading eigenvector."""

from functools import lru_cache

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.model.disease import Disease
from forecast.model.equations import STATES
from forecast.model.reproduction import contact_curve, fastest_decline, infectious_days

_FASTEST, _POINTS = 0.35, 500  # daily growth beyond any that a window shows
_MIXING, _PROTECTED = STATES.index("S_M"), STATES.index("S_P")


class SteadyTable:
    """Setpoints and states on an even grid of daily growth, so that a look-up needs no search."""

    def __init__(self, beta: float, lam: float, disease: Disease) -> None:
        self._grid = grid = np.linspace(-0.8 * fastest_decline(disease), _FASTEST, _POINTS)
        self._p = setpoint_for(grid, beta, lam, disease)
        self._states = steady_state(np.ones(_POINTS), grid, self._p, lam, 0.0, disease)
        self._p_slopes, self._slopes = np.diff(self._p), np.diff(self._states, axis=0)

    def setpoints(self, growth: Floats) -> Floats:
        cell, part = self._locate(growth)
        return self._p[cell] + part * self._p_slopes[cell]

    def states(self, growth: Floats, onsets: Floats, population: float) -> Floats:
        """As `steady_state` gives them."""
        cell, part = self._locate(growth)
        states = (self._states[cell] + part[:, None] * self._slopes[cell]) * onsets[:, None]
        states[:, _PROTECTED] = population * (self._p[cell] + part * self._p_slopes[cell])
        states[:, _MIXING] = population - states[:, _PROTECTED]
        return states

    def _locate(self, growth: Floats) -> tuple[Integers, Floats]:
        low, high = self._grid[0], self._grid[-1]
        place = ((growth - low) * ((_POINTS - 1) / (high - low))).clip(0, _POINTS - 1 - 1e-9)
        cell = place.astype(np.intp)
        return cell, place - cell


steady_table = lru_cache(maxsize=8)(SteadyTable)


def setpoint_for(growth: Floats, beta: float, lam: float, disease: Disease) -> Floats:
    """The p under which a fully susceptible population settles to this daily growth rate."""
    contact = (1 / (beta * infectious_days(disease, growth))).clip(disease.m_b**2, 1)
    return contact_curve(disease, np.asarray(lam), growth).share(contact).clip(0, 1)


def steady_state(
    onsets: Floats, growth: Floats, p: Floats, lam: float, population: float, d: Disease
) -> Floats:
    """All STATES, a row for each walker, with symptoms beginning in `onsets` people a day."""
    total = _chain(growth, d)
    infected = onsets / ((1 - d.f_A) * d.k_L * total[4])
    total = infected * total
    protected_share = d.m_b * p / (1 - p + d.m_b * p)
    protected = p * total + infected * (protected_share - p) * _chain(growth + lam, d)

    quarantined = [np.zeros_like(growth)]
    for stage in total[1:5]:
        quarantined.append((d.k_Q * stage + d.k_L * quarantined[-1]) / (d.k_L + growth))
    # Stocks that empty more slowly than the epidemic fades have no steady size; these stand in.
    A_Q = (d.f_A * d.k_L * quarantined[-1] + d.k_Q * total[5]) / _turnover(d.c_A, growth)
    I_Q = (1 - d.f_A) * d.k_L * quarantined[-1] + (d.k_Q + d.j_Q) * total[6]
    I_Q = I_Q / _turnover(d.c_I, growth)
    H = d.f_H * d.c_I * (total[6] + I_Q) / _turnover(d.c_H, growth)
    mixing = [population * (1 - p), *(total - protected)]
    rest = [*quarantined[1:], A_Q, I_Q, H, *np.zeros((3, len(growth)))]
    return np.column_stack([*mixing, population * p, *protected, *rest])


def _chain(rate: Floats, d: Disease) -> Floats:
    """E1 to E5, A and I for one infection a day, when each also drains at `rate`."""
    stages = [1 / (d.k_L + rate)]
    for _ in range(4):
        stages.append(stages[-1] * d.k_L / (d.k_L + d.k_Q + rate))
    A = d.f_A * d.k_L * stages[-1] / (d.c_A + d.k_Q + rate)
    I = (1 - d.f_A) * d.k_L * stages[-1] / (d.c_I + d.k_Q + d.j_Q + rate)
    return np.array([*stages, A, I])


def _turnover(rate: float, growth: Floats) -> Floats:
    return np.maximum(rate + growth, rate / 3)
