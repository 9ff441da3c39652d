"""One step of the integrator, and how long it may be."""

from typing import Any

from forecast.model.equations import derivatives, force_of_infection
from forecast.simd.compiler import inlined
from forecast.simd.lanes import Lanes, maximum, minimum, rows, where
from forecast.simd.special import absolute

State = tuple[Lanes, Lanes, Lanes]  # total, excess and rest; see `equations`


@inlined
def step(state: State, h: Lanes, contact_rate: Lanes, p: Lanes, phi: Any, c: Any) -> State:
    """Krogstad's exponential Runge-Kutta step of order four.

    It is exact for the decay of `excess`, so any λ is stable. For the other two parts it is the
    classical Runge-Kutta step, which conserves people. A lane with h = 0 does not change.
    `phi` holds the `phi_functions` of -λh.
    """
    y, x, z = state
    (decay_half, half1, half2, _), (decay, phi1, phi2, phi3) = phi
    half, third, sixth = 0.5 * h, h * (1 / 3), h * (1 / 6)
    middle_weight, last_weight = h * (2.0 * phi2 - 4.0 * phi3), h * (4.0 * phi3 - phi2)

    # Each slope is added wherever it belongs as soon as it is known, to free its registers.
    dy, dx, dz = derivatives(y, x, z, contact_rate, p, c)
    x2 = decay_half * x + (half * half1) * dx
    x3 = x2 - (h * half2) * dx
    x4 = decay * x + (h * (phi1 - 2.0 * phi2)) * dx
    new_y, new_x, new_z = y + sixth * dy, x4 + last_weight * dx, z + sixth * dz

    dy, dx, dz = derivatives(y + half * dy, x2, z + half * dz, contact_rate, p, c)
    x3 = x3 + (h * half2) * dx
    new_y, new_x, new_z = new_y + third * dy, new_x + middle_weight * dx, new_z + third * dz

    dy, dx, dz = derivatives(y + half * dy, x3, z + half * dz, contact_rate, p, c)
    x4 = x4 + (2.0 * h * phi2) * dx
    new_y, new_x, new_z = new_y + third * dy, new_x + middle_weight * dx, new_z + third * dz

    dy, dx, dz = derivatives(y + h * dy, x4, z + h * dz, contact_rate, p, c)
    return new_y + sixth * dy, new_x + last_weight * dx, new_z + sixth * dz


@inlined
def step_length(
    state: State, since_change: Lanes, contact_rate: Lanes, p: Lanes, lam: Lanes, c: Any
) -> Lanes:
    """The longest step that keeps a lane accurate.

    The length is a continuous function of the parameters, and so the likelihood is too.
    Accepting and rejecting steps by an error estimate would put small cliffs in it.
    """
    total, excess, rest = state
    S, E1, _, _, _, E5, _, _ = rows(total)
    _, dE1, _, _, _, dE5, _, _ = rows(derivatives(total, excess, rest, contact_rate, p, c)[0])
    # The first case fills the empty stages at huge relative rates, which do no harm. Later, even
    # a fraction of a person can be the seed of the next wave.
    negligible = where(lam != 0.0, 1e-12, 0.3 * c.I0)
    # Relative rates of change, kept over a common denominator: divisions are slow.
    E1, E5 = E1 + negligible, E5 + negligible
    early, late, denominator = dE1 * E5, dE5 * E1, E1 * E5
    force = force_of_infection(total, excess, contact_rate, p, c)
    fastest = max(c.k_L + c.k_Q, c.c_I + c.j_Q + c.k_Q, c.c_A + c.k_Q, c.c_H)

    # The factors come from comparing thousands of random epidemics with scipy's solutions.
    # Steady growth is easy; it is harder when the incubation stages change at different rates,
    # and fast exchange costs the method some of its order.
    pace = (5.8 + minimum(2.0 * lam, 2.5)) * maximum(absolute(early), absolute(late))
    accurate = maximum(denominator / (pace + 7.0 * absolute(early - late)), 1 / (8.5 * fastest))
    stiffness = maximum(3.0 * force, maximum(lam * (1 / 16), fastest))
    stiffness = maximum(stiffness, minimum(lam + 1.5, contact_rate * S))
    # A new setpoint starts a transient of length 1/λ, which the steps resolve before they grow.
    settling = 0.25 / (lam + 0.5 * fastest) + 0.5 * since_change
    return minimum(accurate, minimum(1.0 / stiffness, settling))
