"""The loop over half days.

The hazard on a susceptible agent is a sum over infectious ones. That is the same as letting each
infectious agent make contacts as a Poisson process, which is how it is done here: the work then
follows the number of cases, and each infection has a known source.
"""

import numpy as np

from forecast.scenarios.agents.kernels import streams
from forecast.scenarios.agents.kernels import world as w
from forecast.scenarios.agents.kernels.contacts import NOBODY, infected_by
from forecast.scenarios.agents.kernels.course import infect, move_on
from forecast.scenarios.agents.kernels.streams import exponential
from forecast.scenarios.agents.kernels.world import (
    Cases,
    Disease,
    Introductions,
    Outcome,
    People,
    Policy,
)
from forecast.simd.compiler import borrowing, inlined, kernel

_DAYS_BETWEEN_SORTS = 2


def simulate(
    people: People, disease: Disease, policy: Policy, first: Introductions, seed: int
) -> Outcome:
    rows, agents = len(policy.quarantine) + 1, len(people.age)
    groups = len(w.AGES) + len(w.RACES) + int(people.tract_county.max()) + 1
    out = Outcome(
        events=np.zeros((rows, w.EVENTS, groups), np.int32),
        census=np.zeros((rows, w.STATES), np.int64),
        sources=np.zeros((len(w.SETTINGS), w.STATES, 2), np.int64),
        state=np.full(agents, w.SUSCEPTIBLE, np.uint8),
    )
    out.state[first.recovered] = w.RECOVERED
    out.census[0] = np.bincount(out.state, minlength=w.STATES)
    # Room for everyone. Pages that are never written take no memory.
    cases, spare = np.empty(agents, w.CASE), np.empty(agents, w.CASE)
    count = _begin(cases, seed, people, disease, first, out)
    for day in range(0, rows - 1, _DAYS_BETWEEN_SORTS):
        count = _sort_by_tract(cases[:count], len(people.tract_county), spare)
        cases, spare, days = spare, cases, (day, min(day + _DAYS_BETWEEN_SORTS, rows - 1))
        count = _advance(cases, count, days, seed, people, disease, policy, first, out)
    return out._replace(census=out.census.cumsum(axis=0))


@kernel
def _sort_by_tract(cases: Cases, tracts: int, ordered: Cases) -> int:
    """Drops the cases that are over, and gives the count of the others.

    Neighbours meet the same people, whose data are then still in the processor's cache.
    """
    free = np.zeros(tracts + 1, np.intp)
    for case in cases:
        free[case["tract"] + 1] += case["state"] < w.RECOVERED
    free = free.cumsum()
    for case in cases:
        if case["state"] < w.RECOVERED:
            ordered[free[case["tract"]]] = case
            free[case["tract"]] += 1
    return free[-1]


@borrowing
def _begin(
    cases: Cases, seed: int, p: People, d: Disease, first: Introductions, out: Outcome
) -> int:
    for index, agent in enumerate(first.exposed):
        infect(cases[index], agent, 0.0, 0, seed, p, d, out)
        cases[index].until = first.infectious_from[index]
    return len(first.exposed)


@borrowing
def _advance(
    cases: Cases,
    count: int,
    days: tuple[int, int],
    seed: int,
    p: People,
    d: Disease,
    policy: Policy,
    first: Introductions,
    out: Outcome,
) -> int:
    """Gives the new count of cases."""
    for half in range(2 * days[0], 2 * days[1]):
        begin, end, row = half / 2, (half + 1) / 2, half // 2 + 1
        for arrival in range(
            np.searchsorted(first.imported_at, begin), np.searchsorted(first.imported_at, end)
        ):
            agent = first.imported[arrival]
            if out.state[agent] == w.SUSCEPTIBLE:
                infect(cases[count], agent, first.imported_at[arrival], row, seed, p, d, out)
                count += 1

        # Those who are infected on the way join the list, and have their turn in this half day.
        index = 0
        while index < count:
            case, now = cases[index], begin
            while case.state < w.RECOVERED:
                if d.infectiousness[case.state] > 0:
                    span = (now, min(case.until, end))
                    count = _spread(cases, index, count, half, span, seed, p, d, policy, out)
                if case.until >= end:
                    break
                now = case.until
                move_on(case, row, seed, p, d, out)
            index += 1
    return count


@inlined
def _spread(
    cases: Cases,
    index: int,
    count: int,
    half: int,
    span: tuple[float, float],
    seed: int,
    p: People,
    d: Disease,
    policy: Policy,
    out: Outcome,
) -> int:
    """One case's contacts over a time in which its state does not change. Gives the new count."""
    case, day, (begin, end) = cases[index], half // 2, span
    for setting in (w.HOUSEHOLD if half % 2 else w.PEERS, int(w.COMMUNITY)):
        rate = d.setting_hazard[setting] * d.infectiousness[case.state] * policy.transmission[day]
        if setting == w.PEERS:  # there the hazard is per pair, and is not shared out
            rate *= case.peers
        pause = case.pause[setting] - rate * (end - begin)
        while pause < 0:
            case.contacts[setting] += 1
            occasion = case.contacts[setting] * len(w.SETTINGS) + setting
            other = infected_by(case, setting, occasion, day, seed, p, d, policy, out.state)
            if other != NOBODY:
                infect(cases[count], other, end + pause / rate, day + 1, seed, p, d, out)
                out.sources[setting, case.state, int(case.has_symptoms)] += 1
                count += 1
            pause += exponential(seed, streams.PAUSE, case.agent, occasion)
        case.pause[setting] = pause
    return count
