"""Solve the equations for a whole ensemble, one walker to a lane.

Every lane keeps its own clock, and steps exactly to its own start, to each of its changes in
distancing and to every midnight. A walker's result does not depend on its neighbours.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from forecast.core.arrays import Floats
from forecast.model.disease import Disease
from forecast.model.equations import GROUP, STATES
from forecast.model.stepping import State, step, step_length
from forecast.simd.compiler import inlined, kernel
from forecast.simd.lanes import (
    WIDTH,
    Lanes,
    align_stack,
    any_lane,
    floor,
    load,
    maximum,
    minimum,
    rows,
    stack,
    store,
    where,
)
from forecast.simd.special import phi_functions

_GROUP_SIZE = len(GROUP)
_STATE_SIZE = len(STATES)


@dataclass(frozen=True)
class Epidemics:
    """Many versions of one region's epidemic. The first axis of every array is the walker."""

    population: float
    disease: Disease
    start: Floats
    initial: Floats  # STATES at `start`; a single row serves every walker
    beta: Floats
    changes: Floats  # σ, τ1, ...: when each distancing period begins, in rising order
    setpoints: Floats  # p0, p1, ...
    rates: Floats  # λ0, λ1, ...
    stride: float = 1.0  # lengthens the steps; up to 1.8 suits epidemics close to steady growth

    def distancing_at(self, times: Floats) -> tuple[Floats, Floats]:
        """p and λ at shared times, or at a row of times for each walker. Zero before σ."""
        period = (self.changes[:, None, :] <= times[..., None]).sum(axis=2)
        p, lam = (np.pad(values, ((0, 0), (1, 0))) for values in (self.setpoints, self.rates))
        return np.take_along_axis(p, period, 1), np.take_along_axis(lam, period, 1)


def first_case(population: float, disease: Disease) -> Floats:
    """The published initial state: everyone is susceptible and mixing, beside I0 cases."""
    state = np.zeros((1, len(STATES)))
    state[0, STATES.index("S_M")] = population
    state[0, STATES.index("I_M")] = disease.I0
    return state


def daily_onsets(epidemics: Epidemics, first_day: int, days: int) -> Floats:
    """C_S(i + 1) - C_S(i) for `days` days i, with shape (walkers, days)."""
    onsets = np.zeros((len(epidemics.beta), days))
    _fill_onsets(*_kernel_inputs(epidemics), first_day, onsets)
    return onsets


def daily_states(epidemics: Epidemics, first_day: int, days: int) -> Floats:
    """All STATES at the end of each day, with shape (walkers, days, states).

    Until its start, a walker rests in its initial state.
    """
    onsets = np.zeros((len(epidemics.beta), days))
    states = np.tile(np.broadcast_to(epidemics.initial, (len(onsets), len(STATES))), days)
    _fill_states(*_kernel_inputs(epidemics), first_day, onsets, states)
    return states.reshape(len(onsets), days, len(STATES))


def _kernel_inputs(epidemics: Epidemics) -> tuple[Floats, Floats, Any]:
    e = epidemics
    columns = [
        e.start,
        e.beta / e.population,
        np.full(len(e.beta), e.stride),
        e.changes,
        e.setpoints,
        e.rates,
    ]
    table = np.ascontiguousarray(np.column_stack(columns), dtype=float)
    if not (np.isfinite(table).all() and np.isfinite(e.initial).all()):
        raise ValueError("the model's parameters must be finite")
    return table, np.ascontiguousarray(e.initial, dtype=float), e.disease.constants


@kernel
def _fill_onsets(table: Floats, initial: Floats, c: Any, first_day: int, onsets: Floats) -> None:
    # Nine of the states are never read here. LLVM sees that, and solves only the other 17.
    align_stack()
    _integrate(table, initial, c, first_day, onsets, None)


@kernel
def _fill_states(
    table: Floats, initial: Floats, c: Any, first_day: int, onsets: Floats, states: Floats
) -> None:
    align_stack()
    _integrate(table, initial, c, first_day, onsets, states)


@inlined
def _integrate(
    table: Floats, initial: Floats, c: Any, first_day: int, onsets: Floats, states: Floats | None
) -> None:
    end = first_day + onsets.shape[1]
    if end == first_day:
        return
    for first in range(0, len(table), WIDTH):
        t, contact_rate, stride = (
            load(table, first, 0),
            load(table, first, 1),
            load(table, first, 2),
        )
        state = _load_state(initial, first)
        p = lam = decay = stack((0.0,))
        phi = phi_functions(decay)
        at_dawn = rows(state[2])[-1]
        last_change = next_change = t
        while any_lane(t < end):
            if any_lane(t >= next_change):
                new_p, lam, last_change, next_change = _period_at(table, first, t)
                state = (state[0], state[1] + (p - new_p) * state[0], state[2])
                p = new_p
            day = minimum(floor(t), end - 1.0)
            at_dawn = where(day >= t, rows(state[2])[-1], at_dawn)
            longest = stride * step_length(state, t - last_change, contact_rate, p, lam, c)
            reached = maximum(minimum(t + longest, minimum(next_change, day + 1.0)), t)
            h = reached - t
            if any_lane(lam * h != decay):  # seldom, and it would be two fifths of the work
                decay = lam * h
                phi = phi_functions(0.0 - decay)
            state = step(state, h, contact_rate, p, phi, c)
            t = reached
            # Every step writes, and a day's last step stands. Earlier days fall on the first.
            column = maximum(day - first_day, 0.0)
            store(onsets, first, column, rows(state[2])[-1] - at_dawn)
            if states is not None:  # noqa: SIM102 (numba prunes a branch only on a plain test)
                if any_lane(day >= first_day + 0.0):
                    _store_state(states, first, column * _STATE_SIZE, state, p)


@inlined
def _period_at(table: Floats, first: int, t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Each lane's p and λ at time t, and when that period begins and ends."""
    periods = (table.shape[1] - 3) // 3
    p = lam = stack((0.0,))
    began, ends = load(table, first, 0), stack((np.inf,))
    for column in range(3, 3 + periods):
        change = load(table, first, column)
        begun = t >= change
        p = where(begun, load(table, first, column + periods), p)
        lam = where(begun, load(table, first, column + 2 * periods), lam)
        began = where(begun, change, began)
        ends = where(begun, ends, minimum(change, ends))
    return p, lam, began, ends


@inlined
def _load_state(initial: Floats, first: int) -> State:
    """The initial state for p = 0, where the excess is the whole protected group."""
    mixing, protected = _load_eight(initial, first, 0), _load_eight(initial, first, _GROUP_SIZE)
    rest = stack((
        _load_eight(initial, first, 2 * _GROUP_SIZE),
        load(initial, first, _STATE_SIZE - 2),
        load(initial, first, _STATE_SIZE - 1),
    ))  # fmt: skip
    return mixing + protected, protected, rest


@inlined
def _load_eight(table: Floats, first: int, column: int) -> Lanes:
    return stack((
        load(table, first, column), load(table, first, column + 1),
        load(table, first, column + 2), load(table, first, column + 3),
        load(table, first, column + 4), load(table, first, column + 5),
        load(table, first, column + 6), load(table, first, column + 7),
    ))  # fmt: skip


@inlined
def _store_state(states: Floats, first: int, column: Lanes, state: State, p: Lanes) -> None:
    total, excess, rest = state
    protected = excess + p * total
    values = rows(stack((total - protected, protected, rest)))
    for index in range(_STATE_SIZE):
        store(states, first, column + index, values[index])
