import math

import numba
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammaln

from forecast.simd import special
from forecast.simd.lanes import WIDTH, load, store


@numba.njit
def evaluate(x):
    results = np.empty((len(x), 6))
    for first in range(0, len(x), WIDTH):
        value = load(x, first, 0)
        store(results, first, 0, special.log(value))
        store(results, first, 1, special.log_gamma(value))
        for order, phi in enumerate(special.phi_functions(0.0 - value)[1]):
            store(results, first, 2 + order, phi)
    return results


def test_log_and_log_gamma_agree_with_scipy():
    x = np.geomspace(1e-12, 1e9, 1001)
    results = evaluate(x[:, None])
    assert results[:, 0] == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)
    assert results[:, 1] == pytest.approx(gammaln(x), rel=1e-12, abs=2e-11)


@pytest.mark.parametrize("x", [1e-9, 0.01, 1, 5, 16])
def test_phi_functions_agree_with_their_integrals(x):
    def phi(order):
        integral = quad(lambda s: math.exp(-x * (1 - s)) * s ** (order - 1), 0, 1)[0]
        return integral / math.factorial(order - 1)

    expected = [math.exp(-x), phi(1), phi(2), phi(3)]
    assert evaluate(np.array([[float(x)]]))[0, 2:] == pytest.approx(expected, abs=1e-6)
