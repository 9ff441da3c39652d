"""Linear algebra on one thread: it is quicker on small matrices, and rounds alike anywhere."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    return _libraries().limit(limits=1)


@cache
def _libraries() -> Any:
    """Finding them takes milliseconds, so it is done once, when scipy's have been loaded too."""
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
