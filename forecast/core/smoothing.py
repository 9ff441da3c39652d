"""A Gaussian filter. Importing scipy's takes as long as a fit."""

import numpy as np

from forecast.core.arrays import Floats


def blurred(values: Floats, deviation: float) -> Floats:
    """Along the first axis, which is mirrored at its ends."""
    reach = round(4 * deviation)
    weights = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    padded = values[np.pad(np.arange(len(values)), reach, "symmetric")]
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(weights), axis=0)
    return np.asarray(windows @ (weights / weights.sum()))


def without_gaps(values: Floats) -> Floats:
    """Missing and negative ones lie on the line between their neighbours."""
    known = np.flatnonzero(values >= 0)
    return (
        np.interp(np.arange(len(values)), known, values[known])
        if len(known)
        else np.zeros(len(values))
    )
