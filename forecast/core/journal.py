"""Finished pieces of a long job, kept one to a line so that it can resume after any stop."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any


class Journal:
    """With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._path, self.entries = path, dict[str, Any]()
        for line in path.read_bytes().splitlines() if path and path.exists() else ():
            with suppress(ValueError, TypeError):  # a line that was cut off
                self.entries.update(json.loads(line))

    def add(self, key: str, entry: Any) -> None:
        self.entries[key] = entry
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(b"\n" + json.dumps({key: entry}).encode())
