"""Where files are kept, and how they are written: whole or not at all."""

import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from forecast.core.errors import InputError

_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # seconds, for another program to let go of a file


def rename(source: Path, target: Path) -> Path:
    """Windows refuses this for as long as a reader or a virus scanner holds either of them."""
    for wait in _WAITS:
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(wait)
    return source.replace(target)


def cache_folder() -> Path:
    """The home of downloads and compiled kernels. It is safe to delete."""
    return Path(os.environ.get("FORECAST_CACHE") or platformdirs.user_cache_dir("forecast"))


def _hidden_sibling(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.{purpose}")


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Give a scratch path that becomes `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _hidden_sibling(path, "draft")
    try:
        yield draft
        _flush(draft)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    with atomic_file(path) as draft:
        draft.write_bytes(content)


def write_files(files: dict[str, bytes], folder: Path, outdated: Collection[str] = ()) -> None:
    with atomic_folder(folder, outdated) as draft:
        for name, content in files.items():
            (draft / name).write_bytes(content)


@contextmanager
def atomic_folder(path: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """Give a scratch folder that replaces `path` if the block ends without an error.

    Whatever else the old folder held is carried over, unless it is `outdated`.
    """
    path = path.resolve()
    fixed = path.is_dir() and not _can_be_renamed(path)
    draft = _hidden_sibling(path / "new" if fixed else path, "draft")
    draft.mkdir(parents=True)
    try:
        yield draft
        written = sorted(draft.iterdir(), key=lambda file: (file.stat().st_mtime_ns, file.name))
        for file in written:
            _flush(file)
        if fixed:
            for file in written:
                rename(file, path / file.name)
            for name in set(outdated) - {file.name for file in written}:
                (path / name).unlink(missing_ok=True)
        elif path.exists():
            _swap(draft, path, {*outdated, *(file.name for file in written)})
        else:
            rename(draft, path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _can_be_renamed(folder: Path) -> bool:
    in_use = Path.cwd().is_relative_to(folder) or os.path.ismount(folder)
    return not in_use and os.access(folder.parent, os.W_OK)


def _swap(draft: Path, path: Path, written: set[str]) -> None:
    def replaced(folder: str, _: list[str]) -> set[str]:
        return written if Path(folder) == path else set()

    shutil.copytree(path, draft, symlinks=True, ignore=replaced, dirs_exist_ok=True)
    old = rename(path, _hidden_sibling(path, "old"))
    try:
        rename(draft, path)
    except OSError:
        rename(old, path)
        raise
    shutil.rmtree(old, ignore_errors=True)


def check_output_folder(path: Path, marker: str) -> None:
    """Refuse, before any work is done, a folder that cannot be written or is someone else's."""
    try:
        nearest = next(folder for folder in (path, *path.resolve().parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file. Choose another --out folder.")
        tempfile.TemporaryFile(dir=nearest).close()
        occupied = nearest == path and any(not e.name.startswith(".") for e in path.iterdir())
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}.") from None
    if occupied and not (path / marker).exists():
        raise InputError(f"{path} holds other files. Choose a new or empty --out folder.")


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
