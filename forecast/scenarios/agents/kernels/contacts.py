"""Whom a contact reaches, and whether an intervention stands in the way."""

from forecast.core.arrays import Integers
from forecast.scenarios.agents.kernels import streams
from forecast.scenarios.agents.kernels import world as w
from forecast.scenarios.agents.kernels.streams import uniform
from forecast.scenarios.agents.kernels.world import Case, Disease, People, Policy
from forecast.simd.compiler import inlined

NOBODY = -1
#: The community shrinks by the fall in attendance at work, divided by this.
_COMMUNITY_DAMPING = 3.5


@inlined
def infected_by(
    case: Case,
    setting: int,
    occasion: int,
    day: int,
    seed: int,
    p: People,
    d: Disease,
    policy: Policy,
    state: Integers,
) -> int:
    """The agent whom this contact infects, or NOBODY."""
    other = _partner(case, setting, uniform(seed, streams.PARTNER, case.agent, occasion), p, state)
    if state[other] != w.SUSCEPTIBLE:
        return NOBODY
    if setting == w.HOUSEHOLD:
        return other

    chance = 1.0
    if setting == w.COMMUNITY:
        chance -= (1 - policy.mobility[day, p.tract_kind[case.tract]]) / _COMMUNITY_DAMPING
    for side in range(2):
        agent = other if side else case.agent
        if _in_quarantine(agent, day, seed, p, policy, state):
            return NOBODY
        if setting == w.PEERS and not _attends(agent, day, seed, p, d, policy, state):
            return NOBODY
        if uniform(seed, streams.MASK, agent, 0) < policy.mask_share[day]:
            chance *= 1 - policy.mask_efficacy[day]
    return other if uniform(seed, streams.TRANSMISSION, case.agent, occasion) < chance else NOBODY


@inlined
def _partner(case: Case, setting: int, position: float, p: People, state: Integers) -> int:
    """Any member of the setting with equal chance, the case itself among them."""
    if setting == w.PEERS:
        return p.group_members[case.peers_start + int(position * case.peers)]
    if setting == w.COMMUNITY:
        first, end = p.community[case.tract, 0], p.community[case.tract, 1]
        return first + int(position * (end - first))
    members = range(p.household_start[case.household], p.household_start[case.household + 1])
    at_home = 0
    for member in members:
        at_home += _is_at_home(state[member])
    remaining = int(position * at_home)
    for member in members:
        remaining -= _is_at_home(state[member])
        if remaining < 0:
            return member
    return case.agent


@inlined
def _is_at_home(state: int) -> bool:
    return state != w.IN_HOSPITAL and state != w.DEAD


@inlined
def _in_quarantine(
    agent: int, day: int, seed: int, p: People, policy: Policy, state: Integers
) -> bool:
    if policy.quarantine[day] == 0:
        return False
    home, ill = p.household[agent], False
    if uniform(seed, streams.COMPLIANCE, home, 0) < policy.quarantine[day]:
        for member in range(p.household_start[home], p.household_start[home + 1]):
            ill |= state[member] == w.SYMPTOMATIC
    return ill


@inlined
def _attends(
    agent: int, day: int, seed: int, p: People, d: Disease, policy: Policy, state: Integers
) -> bool:
    home, ill = p.household[agent], state[agent] == w.SYMPTOMATIC
    if p.age[agent] == w.ADULT:
        if ill and uniform(seed, streams.WORKS_ILL, agent, 0) >= d.ill_workers_attend:
            return False
        mobility = policy.mobility[day, p.tract_kind[p.household_tract[home]]]
        return uniform(seed, streams.COMMUTE, agent, day) < mobility
    schooling = policy.schools[day, p.age[agent] - w.ELEMENTARY]
    if schooling == w.ALTERNATING:  # by household, so that siblings go on the same days
        return not ill and int(2 * uniform(seed, streams.SCHOOL_SHIFT, home, 0)) == day % 2
    return not ill and schooling == w.OPEN
