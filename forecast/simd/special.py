"""Special functions on lanes. The C library's versions take one number at a time."""

import math

from forecast.simd.compiler import inlined
from forecast.simd.lanes import Lanes, maximum, rows, split_exponent, where

_SQRT_2 = math.sqrt(2)
_LOG_2 = math.log(2)
_HALF_LOG_2PI = math.log(2 * math.pi) / 2


@inlined
def absolute(x: Lanes) -> Lanes:
    return maximum(x, 0.0 - x)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of positive numbers, from the series of 2 artanh((m - 1)/(m + 1))."""
    mantissa, exponent = rows(split_exponent(x))
    high = mantissa >= _SQRT_2
    mantissa = where(high, 0.5 * mantissa, mantissa)
    exponent = where(high, exponent + 1.0, exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    w = s * s
    tail = 2 / 11 + w * (2 / 13 + w * (2 / 15 + w * (2 / 17 + w * (2 / 19))))
    series = 2.0 + w * (2 / 3 + w * (2 / 5 + w * (2 / 7 + w * (2 / 9 + w * tail))))
    return exponent * _LOG_2 + s * series


@inlined
def log_gamma_large(x: Lanes) -> Lanes:
    """Stirling's series: within 1e-11 of log Γ(x) from x = 8 on."""
    u = 1.0 / x
    w = u * u
    series = u * (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680))))
    return (x - 0.5) * log(x) - x + _HALF_LOG_2PI + series


@inlined
def log_gamma(x: Lanes) -> Lanes:
    """log Γ(x) for any positive x, by eight steps of Γ(x + 1) = x Γ(x)."""
    product = x
    for step in range(1, 8):
        product = product * (x + step)
    return log_gamma_large(x + 8.0) - log(product)


@inlined
def phi_functions(z: Lanes) -> tuple[tuple[Lanes, ...], tuple[Lanes, ...]]:
    """φ0 to φ3 of exponential integrators, at z/2 and at z, for -16 <= z <= 0.

    φ0 = exp(z) and φ(k+1) = (φk - 1/k!) / z. That recurrence cancels near zero, so this
    takes a Taylor series at z/16 and doubles the argument.
    """
    x = z * (1 / 16)
    tail = 1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800)))
    phi3 = 1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * tail)))
    phi2 = 0.5 + x * phi3
    phi1 = 1.0 + x * phi2
    half = _doubled(_doubled(_doubled((1.0 + x * phi1, phi1, phi2, phi3))))
    return half, _doubled(half)


@inlined
def _doubled(phi: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    phi0, phi1, phi2, phi3 = phi
    factor = phi0 + 1.0
    return (
        phi0 * phi0,
        0.5 * phi1 * factor,
        0.25 * (phi2 * factor + phi1),
        0.125 * (phi3 * factor + phi2 + 0.5 * phi1),
    )
