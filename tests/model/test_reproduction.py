import numpy as np
import pytest

from forecast.model import reproduction
from forecast.model.disease import Disease
from forecast.model.integrator import daily_onsets, daily_states
from tests import reference
from tests.model.test_integrator import POPULATION, epidemics


def test_published_reproduction_numbers():
    R0 = reproduction.basic_reproduction_number(np.array([1, 0.6525]), Disease())
    assert R0[0] == pytest.approx(10.8706, abs=1e-4)
    assert R0[1] == pytest.approx(7.1, abs=0.05)  # New Jersey, in Mallela et al. (2022)
    assert reproduction.infectious_days(Disease()) == pytest.approx(7.1630, abs=1e-4)


@pytest.mark.parametrize("beta", [0.1, 0.2, 0.3])
def test_growth_rate_is_that_of_the_solution(beta):
    onsets = daily_onsets(epidemics(0, beta, [999], [0], [0]), 44, 2)[0]
    expected = np.log(onsets[1] / onsets[0])
    assert reproduction.growth_rate(np.array(beta), Disease()) == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("day", [10, 45, 90])
def test_rt_is_the_spectral_radius_of_the_next_generation_matrix(day):
    beta, (p, lam) = 0.6, (0.7, 0.15) if day > 40 else (0, 0)
    epidemic = epidemics(0, beta, [40], [0.7], [0.15])
    states = daily_states(epidemic, day - 1, 1)
    infected = [*range(1, 8), *range(9, 16)]

    def jacobian(transmission):
        base = np.zeros(26)
        base[[0, 8]] = states[0, 0, [0, 8]]
        values = (POPULATION, transmission, p, lam, reference.PUBLISHED)
        flows = [reference.printed_equations(0, base + np.eye(26)[i], *values) for i in infected]
        return np.array(flows).T[infected]

    generation = (jacobian(beta) - jacobian(0)) @ np.linalg.inv(-jacobian(0))
    ours = reproduction.effective_reproduction_number(epidemic, states, np.array([float(day)]))
    assert ours[0, 0] == pytest.approx(np.abs(np.linalg.eigvals(generation)).max())
