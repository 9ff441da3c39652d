"""One step of the integrator, and how long it may be."""

from typing import Any

from forecast.model.equations import derivatives, force_of_infection
from forecast.simd.compiler import inlined
from forecast.simd.lanes import Lanes, maximum, minimum, rows
from forecast.simd.special import absolute, phi_functions

State = tuple[Lanes, Lanes, Lanes]  # total, excess and rest; see `equations`

_LARGEST_CHANGE = 0.15
_FIRST_STEP = 0.25
_NEGLIGIBLE_PEOPLE = 1e-12


@inlined
def step(state: State, h: Lanes, contact_rate: Lanes, p: Lanes, lam: Lanes, c: Any) -> State:
    """Krogstad's exponential Runge-Kutta step of order four.

    It is exact for the decay of `excess`, so any λ is stable. For the other two parts it is the
    classical Runge-Kutta step, which conserves people. A lane with h = 0 does not change.
    """
    y, x, z = state
    (decay_half, half1, half2, _), (decay, phi1, phi2, phi3) = phi_functions(0.0 - lam * h)
    half = 0.5 * h

    y1, x1, z1 = derivatives(y, x, z, contact_rate, p, c)
    midway = decay_half * x + (half * half1) * x1
    y2, x2, z2 = derivatives(y + half * y1, midway, z + half * z1, contact_rate, p, c)
    midway = midway + (h * half2) * (x2 - x1)
    y3, x3, z3 = derivatives(y + half * y2, midway, z + half * z2, contact_rate, p, c)
    euler = decay * x + (h * phi1) * x1
    end = euler + (2.0 * h * phi2) * (x3 - x1)
    y4, x4, z4 = derivatives(y + h * y3, end, z + h * z3, contact_rate, p, c)

    middle_weight, last_weight = h * (2.0 * phi2 - 4.0 * phi3), h * (4.0 * phi3 - phi2)
    return (
        y + (h * (1 / 6)) * (y1 + 2.0 * (y2 + y3) + y4),
        euler + middle_weight * (x2 + x3 - 2.0 * x1) + last_weight * (x4 - x1),
        z + (h * (1 / 6)) * (z1 + 2.0 * (z2 + z3) + z4),
    )


@inlined
def step_length(
    state: State, since_change: Lanes, contact_rate: Lanes, p: Lanes, lam: Lanes, c: Any
) -> Lanes:
    """The longest step that keeps a lane accurate.

    The length is a continuous function of the parameters, and so the likelihood is too.
    Accepting and rejecting steps by an error estimate would put small cliffs in it.
    """
    total, excess, rest = state
    S, E1, _, E3, _, E5, _, _ = rows(total)
    _, dE1, _, dE3, _, dE5, _, _ = rows(derivatives(total, excess, rest, contact_rate, p, c)[0])
    change = (absolute(dE1) + absolute(dE3)) / (E1 + E3 + _NEGLIGIBLE_PEOPLE)
    change = maximum(change, absolute(dE5) / (E5 + _NEGLIGIBLE_PEOPLE))
    force = force_of_infection(total, excess, contact_rate, p, c)
    fastest = max(c.k_L + c.k_Q, c.c_I + c.j_Q + c.k_Q, c.c_A + c.k_Q, c.c_H)

    steps_a_day = minimum(change, 1.5 * fastest) * (1 / _LARGEST_CHANGE)
    steps_a_day = maximum(maximum(steps_a_day, 3.0 * force), maximum(lam * (1 / 16), fastest))
    # Fast exchange and fast transmission together cost the method some of its order.
    steps_a_day = maximum(steps_a_day, minimum(lam, contact_rate * S))
    # A new setpoint starts a transient of length 1/λ, which the steps resolve before they grow.
    settling = _FIRST_STEP / (lam + 1e-9) + 0.5 * since_change
    return minimum(1.0 / steps_a_day, settling)
