"""How long work tells its caller where it stands."""

from typing import Protocol


class Progress(Protocol):
    """Told what is under way, and how many of its parts are done."""

    def __call__(self, stage: str, done: int, total: int) -> None: ...


def silent(stage: str, done: int, total: int) -> None:
    """The progress report that says nothing."""
