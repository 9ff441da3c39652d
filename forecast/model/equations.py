"""Equations 1 to 19 and 23 of Lin et al.'s appendix.

People at large are mixing (M) or protected (P), and each group has the compartments
S, E1 to E5, A and I. Disease runs the same linear course in both, so the same equations
also hold for two combinations of them:

    total  = M + P
    excess = P - p (M + P)      protected people beyond the setpoint p

The exchange between M and P leaves `total` alone and makes `excess` decay at rate λ.
That is the only stiff term, and the integrator treats it exactly; it is left out here.
`rest` holds the quarantined, H, D, R and C_S, which act on nothing else.
"""

from typing import Any

from forecast.simd.compiler import inlined
from forecast.simd.lanes import Lanes, rows, stack

GROUP = ("S", "E1", "E2", "E3", "E4", "E5", "A", "I")
REST = ("E2_Q", "E3_Q", "E4_Q", "E5_Q", "A_Q", "I_Q", "H", "D", "R", "C_S")
STATES = (*(f"{name}_M" for name in GROUP), *(f"{name}_P" for name in GROUP), *REST)


@inlined
def derivatives(
    total: Lanes, excess: Lanes, rest: Lanes, contact_rate: Lanes, p: Lanes, c: Any
) -> tuple[Lanes, Lanes, Lanes]:
    """Rates of change of the three parts of the state. `contact_rate` is β / S0."""
    S_P = rows(excess)[0] + p * rows(total)[0]
    S_M = rows(total)[0] - S_P
    force = force_of_infection(total, excess, contact_rate, p, c)
    infected_P = force * c.m_b * S_P
    infected = force * S_M + infected_P
    return (
        _group_derivatives(total, infected, c),
        _group_derivatives(excess, infected_P - p * infected, c),
        _rest_derivatives(total, rest, c),
    )


@inlined
def force_of_infection(total: Lanes, excess: Lanes, contact_rate: Lanes, p: Lanes, c: Any) -> Lanes:
    """The rate at which a mixing, susceptible person is infected."""
    phi = _infectiousness(total, c)
    phi_P = _infectiousness(excess, c) + p * phi
    phi_M = phi - phi_P
    return contact_rate * (phi_M + c.m_b * phi_P)


@inlined
def _infectiousness(group: Lanes, c: Any) -> Lanes:
    _S, _E1, E2, E3, E4, E5, A, I = rows(group)
    return I + c.rho_E * ((E2 + E3) + (E4 + E5)) + c.rho_A * A


@inlined
def _group_derivatives(group: Lanes, infected: Lanes, c: Any) -> Lanes:
    _S, E1, E2, E3, E4, E5, A, I = rows(group)
    return stack((
        0.0 - infected,
        infected - c.k_L * E1,
        c.k_L * E1 - (c.k_L + c.k_Q) * E2,
        c.k_L * E2 - (c.k_L + c.k_Q) * E3,
        c.k_L * E3 - (c.k_L + c.k_Q) * E4,
        c.k_L * E4 - (c.k_L + c.k_Q) * E5,
        c.f_A * c.k_L * E5 - (c.k_Q + c.c_A) * A,
        (1 - c.f_A) * c.k_L * E5 - (c.k_Q + c.j_Q + c.c_I) * I,
    ))  # fmt: skip


@inlined
def _rest_derivatives(total: Lanes, rest: Lanes, c: Any) -> Lanes:
    _S, _E1, E2, E3, E4, E5, A, I = rows(total)
    E2_Q, E3_Q, E4_Q, E5_Q, A_Q, I_Q, H, _D, _R, _C_S = rows(rest)
    return stack((
        c.k_Q * E2 - c.k_L * E2_Q,
        c.k_Q * E3 + c.k_L * (E2_Q - E3_Q),
        c.k_Q * E4 + c.k_L * (E3_Q - E4_Q),
        c.k_Q * E5 + c.k_L * (E4_Q - E5_Q),
        c.f_A * c.k_L * E5_Q + c.k_Q * A - c.c_A * A_Q,
        (1 - c.f_A) * c.k_L * E5_Q + (c.k_Q + c.j_Q) * I - c.c_I * I_Q,
        c.f_H * c.c_I * (I + I_Q) - c.c_H * H,
        (1 - c.f_R) * c.c_H * H,
        c.c_A * (A + A_Q) + (1 - c.f_H) * c.c_I * (I + I_Q) + c.f_R * c.c_H * H,
        (1 - c.f_A) * c.k_L * E5,
    ))  # fmt: skip
