"""Lin et al.'s equations as printed, solved by scipy. Shares no code with the package."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

# m_b, rho_E, rho_A, k_L, k_Q, j_Q, f_A, f_H, f_R, c_A, c_I, c_H
PUBLISHED = (0.1, 1.1, 0.9, 0.94, 0.0038, 0.4, 0.44, 0.054, 0.79, 0.26, 0.12, 0.17)


def printed_equations(t, y, S0, beta, p, lam, fixed):
    m_b, rho_E, rho_A, k_L, k_Q, j_Q, f_A, f_H, f_R, c_A, c_I, c_H = fixed
    S_M, E_M, A_M, I_M = y[0], y[1:6], y[6], y[7]
    S_P, E_P, A_P, I_P = y[8], y[9:14], y[14], y[15]
    E_Q, A_Q, I_Q, H = y[16:20], y[20], y[21], y[22]
    phi_M = I_M + rho_E * (E_M[1] + E_M[2] + E_M[3] + E_M[4]) + rho_A * A_M
    phi_P = I_P + rho_E * (E_P[1] + E_P[2] + E_P[3] + E_P[4]) + rho_A * A_P
    infected_M = beta * S_M / S0 * (phi_M + m_b * phi_P)
    infected_P = m_b * beta * S_P / S0 * (phi_M + m_b * phi_P)

    d = np.empty(26)
    d[0], d[8] = -infected_M, -infected_P
    d[1], d[9] = infected_M - k_L * E_M[0], infected_P - k_L * E_P[0]
    for i in range(1, 5):
        d[1 + i] = k_L * E_M[i - 1] - k_L * E_M[i] - k_Q * E_M[i]
        d[9 + i] = k_L * E_P[i - 1] - k_L * E_P[i] - k_Q * E_P[i]
        d[15 + i] = k_Q * (E_M[i] + E_P[i]) - k_L * E_Q[i - 1]
        if i > 1:
            d[15 + i] += k_L * E_Q[i - 2]
    d[6] = f_A * k_L * E_M[4] - k_Q * A_M - c_A * A_M
    d[14] = f_A * k_L * E_P[4] - k_Q * A_P - c_A * A_P
    d[20] = f_A * k_L * E_Q[3] + k_Q * (A_M + A_P) - c_A * A_Q
    d[7] = (1 - f_A) * k_L * E_M[4] - (k_Q + j_Q) * I_M - c_I * I_M
    d[15] = (1 - f_A) * k_L * E_P[4] - (k_Q + j_Q) * I_P - c_I * I_P
    d[21] = (1 - f_A) * k_L * E_Q[3] + (k_Q + j_Q) * (I_M + I_P) - c_I * I_Q
    d[22] = f_H * c_I * (I_M + I_P + I_Q) - c_H * H
    d[23] = (1 - f_R) * c_H * H
    d[24] = c_A * (A_M + A_P + A_Q) + (1 - f_H) * c_I * (I_M + I_P + I_Q) + f_R * c_H * H
    d[25] = (1 - f_A) * k_L * (E_M[4] + E_P[4])
    for i in range(8):
        exchange = lam * (p * y[i] - (1 - p) * y[8 + i])
        d[i] -= exchange
        d[8 + i] += exchange
    return d


def solve(S0, t0, beta, changes, setpoints, rates, days, fixed=PUBLISHED, rhs=printed_equations):
    """The 26 states at t = 0, 1, ..., days."""
    y = np.zeros(26)
    y[0], y[7] = S0, 1
    states = np.tile(y, (days + 1, 1))
    times = np.arange(days + 1)
    edges = np.minimum([t0, *changes, days], days)
    for (begin, end), p, lam in zip(pairwise(edges), [0, *setpoints], [0, *rates], strict=True):
        if end > begin:
            arguments = (float(S0), float(beta), float(p), float(lam), fixed)
            solution = solve_ivp(
                rhs, (begin, end), y, "DOP853", args=arguments, rtol=1e-10, atol=1e-25,
                dense_output=True,
            )  # fmt: skip
            inside = (times > begin) & (times <= end)
            if inside.any():
                states[inside] = solution.sol(times[inside]).T
            y = solution.y[:, -1]
    return states
