"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from forecast.core.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_KERNEL_SOURCES = ("simd/*.py", "model/*.py", "*/likelihood.py", "scenarios/*/kernels/*.py")


def is_compiled() -> bool:
    """Whether an earlier run left its kernels."""
    folder = _kernel_folder()
    return folder is not None and any(folder.rglob("*_fill_onsets*.nbc"))


def inlined(function: Function) -> Function:
    """Compile a helper into each kernel that calls it, so that its values stay in registers."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is kept on disk if there is a place for it."""
    return _compiled(function)


def borrowing(function: Function) -> Function:
    """A kernel that makes no arrays, compiled with its helpers without reference counting.

    numba cannot prune those counts in branching code, where they cost more than the work.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **further: bool) -> Function:
    folder = _kernel_folder()
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        options = {"cache": folder is not None, "nogil": True, "no_cfunc_wrapper": True}
        return cast(Function, numba.njit(error_model="numpy", **options, **further)(function))
    finally:
        config.CACHE_DIR = previous


@cache
def _kernel_folder() -> Path | None:
    # numba watches only a kernel's own file, and would serve stale code when a helper changes.
    digest = hashlib.sha256()
    for pattern in _KERNEL_SOURCES:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    folder = cache_folder() / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
