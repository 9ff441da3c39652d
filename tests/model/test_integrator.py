from dataclasses import replace
from itertools import product

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecast.model.disease import Disease
from forecast.model.equations import STATES
from forecast.model.integrator import Epidemics, daily_onsets, daily_states, first_case
from tests import reference

POPULATION = 19_000_000
compiled_equations = numba.njit(reference.printed_equations)


def epidemics(t0, beta, changes, p, lam, disease=None):
    disease, rows = (
        disease or Disease(),
        (np.atleast_2d(v).astype(float) for v in (changes, p, lam)),
    )
    start, initial = np.atleast_1d(t0).astype(float), first_case(POPULATION, disease)
    return Epidemics(POPULATION, disease, start, initial, np.atleast_1d(beta), *rows)


def random_epidemics(size, seed):
    rng = np.random.default_rng(seed)
    t0, beta = rng.uniform(0, 30, size), rng.uniform(0.1, 3.5, size).clip(max=2.5)
    changes = t0[:, None] + np.cumsum(rng.random((size, 3)) ** 2 * [40, 80, 60], axis=1)
    p = rng.uniform(-0.1, 1.2, (size, 3)).clip(0, 1)
    return epidemics(t0, beta, changes, p, np.exp(rng.uniform(-4, 3, (size, 3))).clip(max=10))


def scipy_states(e, walker, days, fixed=reference.PUBLISHED):
    schedule = (e.changes[walker], e.setpoints[walker], e.rates[walker])
    return reference.solve(
        POPULATION, e.start[walker], e.beta[walker], *schedule, days, fixed, compiled_equations
    )


def worst_error(ours, theirs):
    return np.abs(ours[theirs >= 1] / theirs[theirs >= 1] - 1).max(initial=0)


def test_onsets_agree_with_scipy_up_to_beta_2_5_and_lambda_10():
    many = random_epidemics(100, seed=1)
    for walker, ours in enumerate(daily_onsets(many, 0, 180)):
        assert worst_error(ours, np.diff(scipy_states(many, walker, 180)[:, -1])) < 0.002


@pytest.mark.parametrize(
    "changed", [{}, {"k_L": 3.0, "c_I": 0.5, "k_Q": 0.1, "m_b": 0.3, "f_H": 0.2, "c_H": 0.05}]
)
def test_every_state_agrees_with_scipy(changed):
    disease = Disease(**changed)
    one = epidemics(10.3, 1.1, [35.7, 80.2], [0.8, 0.5], [0.2, 3.0], disease)
    theirs = scipy_states(one, 0, 150, tuple(disease.constants)[:-1])
    ours = daily_states(one, 0, 150)[0]
    assert (np.abs(ours - theirs[1:]) <= 0.001 * theirs.max(axis=0)).all()
    assert worst_error(np.diff(ours[:, -1]), np.diff(theirs[1:, -1])) < 0.002


@given(st.floats(0, 10), st.floats(0, 1), st.floats(0, 10), st.floats(0, 60), st.floats(0, 100))
def test_people_are_conserved(beta, p, lam, t0, delay):
    states = daily_states(epidemics(t0, beta, [t0 + delay], [p], [lam]), 0, 200)[0]
    people = states[:, : STATES.index("C_S")]
    assert people.sum(axis=1) == pytest.approx(POPULATION + 1, rel=1e-12)
    assert people.min() > -1e-6 * POPULATION


def test_a_walker_does_not_depend_on_its_neighbours():
    many = random_epidemics(21, seed=2)
    together = daily_onsets(many, 0, 150)
    for i in (0, 7, 20):
        alone = epidemics(
            many.start[i], many.beta[i], many.changes[i], many.setpoints[i], many.rates[i]
        )
        assert np.array_equal(daily_onsets(alone, 0, 150)[0], together[i])


@pytest.mark.parametrize(("first_day", "days"), list(product([-20, 17, 60], [0, 1, 40])))
def test_any_range_of_days_is_part_of_the_same_solution(first_day, days):
    many = random_epidemics(9, seed=3)
    expected = daily_onsets(many, -20, 130)[:, first_day + 20 : first_day + 20 + days]
    assert np.array_equal(daily_onsets(many, first_day, days), expected)


def test_both_kernels_give_the_same_onsets():
    many = random_epidemics(10, seed=4)
    totals = daily_states(many, -1, 101)[..., STATES.index("C_S")]
    assert np.diff(totals) == pytest.approx(daily_onsets(many, 0, 100), rel=1e-9, abs=1e-6)


def test_the_solution_has_no_steps_as_a_change_crosses_midnight():
    sigma = np.linspace(39, 41, 401)
    one = np.ones((401, 1))
    many = epidemics(10 * one[:, 0], 0.6 * one[:, 0], sigma[:, None], 0.7 * one, 2 * one)
    assert np.abs(np.diff(np.log(daily_onsets(many, 70, 1)[:, 0]), 2)).max() < 2e-6


def test_parameters_that_are_not_finite_are_refused():
    with pytest.raises(ValueError, match="finite"):
        daily_onsets(replace(random_epidemics(1, seed=5), beta=np.array([np.nan])), 0, 10)
