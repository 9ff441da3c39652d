"""emcee, without the half second that it spends on importing scipy.stats for one unused move."""

import sys
from typing import Any

__all__ = ["emcee"]


def _gaussian_kde(*arguments: Any, **named: Any) -> Any:
    from scipy.stats import gaussian_kde

    return gaussian_kde(*arguments, **named)


if "emcee" in sys.modules or "scipy.stats" in sys.modules:
    import emcee
else:
    sys.modules["scipy.stats"] = None  # type: ignore[assignment]
    try:
        import emcee  # which takes scipy.stats to be absent
    finally:
        del sys.modules["scipy.stats"]
    emcee.moves.kde.gaussian_kde = _gaussian_kde  # for those who use that move themselves
