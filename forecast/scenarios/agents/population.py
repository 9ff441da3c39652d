"""Draw a population of agents from a state's tables."""

import numpy as np

from forecast.core.arrays import Flags, Floats, Integers
from forecast.scenarios.agents.apportion import in_proportion
from forecast.scenarios.agents.geography import Commuting, Geography
from forecast.scenarios.agents.kernels import placing
from forecast.scenarios.agents.kernels import world as w
from forecast.scenarios.agents.kernels.world import People
from forecast.scenarios.agents.settings import Population

HOUSEHOLD_SIZES = np.array([0.28, 0.35, 0.15, 0.13, 0.058, 0.021, 0.011])
_DIABETES_BY_AGE = np.array([0, 0, 0, 1, 2.5])  # relative to one another
_CLASSES_IN_A_SCHOOL = 10
# Agents in a community. In a small one, many contacts fall on those who are infected already; see
# benchmarks/agent_calibration.py.
_ENOUGH_IN_A_COMMUNITY, _POOLED_TO = 400, 600


def agents_by_tract(state: Geography, agents: int) -> Integers:
    return in_proportion(agents, state.population)


def enough_in_a_community(state: Geography) -> float:
    """A real tract may be small too."""
    return min(_ENOUGH_IN_A_COMMUNITY, float(state.population.mean()) / 2)


def communities(state: Geography, agents: int) -> Integers:
    """For each tract, the first agent of its community and the end.

    A tract is its own community. If tracts have few agents, those that follow one another in a
    county share one, of at most as many agents as a tract has people.
    """
    sizes = agents_by_tract(state, agents)
    shared: Integers = np.arange(len(sizes))
    if sizes.mean() < enough_in_a_community(state):
        shared = _catchments(state.county, sizes, min(_POOLED_TO, state.population.mean()))
    return _starts(sizes)[
        np.column_stack([shared.searchsorted(shared), shared.searchsorted(shared, "right")])
    ]


def draw_people(state: Geography, settings: Population, random: np.random.Generator) -> People:
    sizes = agents_by_tract(state, settings.agents)
    tract_start = _starts(sizes)
    size_cdf = household_sizes(state.household_size).cumsum(axis=1)
    chances = random.random(settings.agents, np.float32)
    household_start = placing.form_households(tract_start, size_cdf, chances)
    members = np.diff(household_start)
    household = np.repeat(np.arange(len(members), dtype=np.int32), members)
    households_by_tract = np.diff(np.searchsorted(household_start, tract_start))
    household_tract = np.repeat(np.arange(len(sizes), dtype=np.int32), households_by_tract)

    wanted = in_proportion(sizes[:, None], state.age_shares, random.random((len(sizes), 1)))
    age = placing.assign_ages(tract_start, household, household_start, wanted, random)
    race = np.repeat(_races(state.race_shares, households_by_tract, random), members)
    peer_group, groups = _peer_groups(state, settings, age, wanted, random)
    group_start = _starts(np.bincount(peer_group + 1, minlength=groups + 1)[1:])
    return People(
        age=age,
        race=race,
        diabetic=_diabetes(state, settings, age, race, random),
        household=household,
        peer_group=peer_group,
        household_start=household_start,
        household_tract=household_tract,
        tract_start=tract_start,
        community=communities(state, settings.agents),
        tract_county=state.county.astype(np.int32),
        tract_kind=state.kind.astype(np.int32),
        group_start=group_start,
        group_members=placing.list_members(peer_group, group_start),
    )


def household_sizes(means: Floats) -> Floats:
    """For each mean, the usual distribution of sizes, tilted exponentially until it has it."""
    sizes = np.arange(1, len(HOUSEHOLD_SIZES) + 1)
    tilt = np.zeros((len(means), 1))
    for step in 8 / 2 ** np.arange(20):
        shares = HOUSEHOLD_SIZES * np.exp(tilt * sizes)
        shares /= shares.sum(axis=1, keepdims=True)
        tilt += step * np.sign(means - shares @ sizes)[:, None]
    return shares


def _starts(sizes: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)


def _races(shares: Floats, households: Integers, random: np.random.Generator) -> Integers:
    chances = random.random(households.sum(), np.float32)
    races = np.zeros(len(chances), np.uint8)
    for bound in shares.cumsum(axis=1).astype(np.float32).T[:-1]:
        races += chances >= np.repeat(bound, households)
    return races


def _diabetes(
    state: Geography,
    settings: Population,
    age: Integers,
    race: Integers,
    random: np.random.Generator,
) -> Flags:
    """Each race has its prevalence among adults, and within it the old have more."""
    people = state.age_shares.T @ (state.race_shares * state.population[:, None]) + 1e-9
    typical = _DIABETES_BY_AGE @ people / people[w.ADULT :].sum(axis=0)
    prevalence = np.outer(_DIABETES_BY_AGE, np.divide(settings.diabetes, typical))
    by_agent = prevalence.astype(np.float32).ravel()[age * len(w.RACES) + race]
    return random.random(len(age), np.float32) < by_agent


def _peer_groups(
    state: Geography,
    settings: Population,
    age: Integers,
    by_tract: Integers,
    random: np.random.Generator,
) -> tuple[Integers, int]:
    """Each joins one of an area's groups at random, which makes their sizes about Poisson."""
    peer_group, groups = np.full(len(age), -1, np.int32), 0
    means = (*settings.class_sizes, settings.workplace_size)
    for band, mean in zip((w.ELEMENTARY, w.SECONDARY, w.ADULT), means, strict=True):
        counts = by_tract[:, band]
        if band == w.ADULT:
            area = _places_of_work(state.commuting, counts, random)
        else:
            area = np.repeat(_catchments(state.county, counts, mean * _CLASSES_IN_A_SCHOOL), counts)
        offered = np.maximum(np.round(np.bincount(area) / mean), 1).astype(np.int32)
        chosen = (random.random(len(area)) * offered[area]).astype(np.int32)
        peer_group[age == band] = (groups + _starts(offered))[area] + chosen
        groups += int(offered.sum())
    return peer_group, groups


def _catchments(county: Integers, pupils: Integers, school_size: float) -> Integers:
    """Tracts that follow one another in a county share a school, or a community."""
    in_county = np.bincount(county, pupils)
    schools = np.maximum(np.round(in_county / school_size), 1)
    before = np.cumsum(pupils) - pupils - _starts(in_county)[county]
    along = before / (in_county[county] + 1)
    return (_starts(schools)[county] + along * schools[county]).astype(np.int32)


def _places_of_work(flows: Commuting, workers: Integers, random: np.random.Generator) -> Integers:
    """One area for each worker. Every home area's flows fill one unit of a common scale."""
    bounds = np.cumsum(flows.workers / np.bincount(flows.home, flows.workers)[flows.home])
    position = np.repeat(flows.area_of_tract, workers) + random.random(workers.sum())
    return flows.work[np.searchsorted(bounds[:-1], position, side="right")]
