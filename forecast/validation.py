"""The base of every settings group: frozen, strict about names, and plain in its errors."""

import difflib
import tomllib
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from forecast.decoding import as_utf8
from forecast.errors import InputError


class SettingsGroup(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    # Without this mark pydantic builds nested groups through __init__, and errors lose their path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_names(cls, values: Any) -> Any:
        for name in values if isinstance(values, dict) else ():
            if name not in cls.model_fields:
                known = {field.lower(): field for field in cls.model_fields}
                close = difflib.get_close_matches(str(name).lower(), known, n=1)
                hint = f"did you mean '{known[close[0]]}'?" if close else None
                hint = hint or f"the names are {', '.join(cls.model_fields)}"
                raise ValueError(f"there is no setting '{name}'; {hint}")
        return values

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """Read the settings from a TOML file."""
        try:
            data, _ = as_utf8(Path(path).read_bytes(), "the file")
            text = "\n".join(line.decode() for line in data.splitlines())
            return cls(**tomllib.loads(text))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy. A dictionary given for a group changes only the keys that it has."""
        values = self.model_dump()
        for name, change in changes.items():
            merge = isinstance(change, dict) and isinstance(values.get(name), dict)
            values[name] = values[name] | change if merge else change
        return type(self)(**values)


def _explain(error: ValidationError) -> str:
    problems = []
    for problem in error.errors():
        place = ".".join(str(part) for part in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] != "value_error":
            message = f"{message[0].lower()}{message[1:]}, not {problem['input']!r}"
        problems.append(f"{place}: {message}" if place else message)
    return "Bad settings: " + "; ".join(problems)
