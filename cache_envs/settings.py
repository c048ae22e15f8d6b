"""Validated, frozen settings, from keyword arguments, a TOML file or `key=value` text."""

import tomllib
import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from cache_envs.errors import InputError, other_format, unknown

FORMAT = 1
"""Version of the config file format. A file with no `format` key is version 1."""


class Settings(BaseModel):
    """A frozen set of named values. A bad name or value raises `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
    ALTERNATIVES: ClassVar[tuple[str, ...]] = ()
    """Settings that say one thing in different ways."""

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields
        for name, value in values.items():
            if name not in fields:
                raise unknown("setting", name, fields)
            if isinstance(value, np.generic | np.ndarray):
                values[name] = value = value.tolist()
            if isinstance(value, str):
                values[name] = {
                    each.casefold(): each for each in _choices(fields[name].annotation)
                }.get(value.casefold(), value)
            if isinstance(value, bool) and fields[name].annotation not in (bool, bool | None):
                raise InputError(f"setting {name!r} is not a switch, so it cannot be {value}")
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error, values)) from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed. Defaults that follow other settings follow again."""
        return type(self)(**self.overlaid(self.given(), changes))

    @classmethod
    def overlaid(cls, base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """`changes` over `base`. One of the `ALTERNATIVES` takes the place of them all."""
        gone = (
            cls.ALTERNATIVES
            if any(changes.get(name) is not None for name in cls.ALTERNATIVES)
            else ()
        )
        return {name: value for name, value in base.items() if name not in gone} | dict(changes)

    def given(self) -> dict[str, Any]:
        """The settings that were set, rather than left at their defaults."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def idle(self) -> dict[str, str]:
        """The settings that have no effect under the others, each with the reason."""
        return {}

    def warn_of_idle(self) -> None:
        for name, reason in sorted(self.idle().items()):
            if (
                name in self.model_fields_set
                and getattr(self, name) != type(self).model_fields[name].default
            ):
                warnings.warn(f"setting {name!r} has no effect {reason}", stacklevel=2)


def _choices(annotation: Any) -> list[str]:
    """The names that a `Literal` offers, also within a union."""
    if isinstance(annotation, str):
        return [annotation]
    return [name for each in get_args(annotation) for name in _choices(each)]


def _explain(error: ValidationError, values: Mapping[str, Any]) -> str:
    first = error.errors()[0]
    reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not first["loc"]:
        return reason
    name = str(first["loc"][0])
    return f"setting {name!r} cannot be {values.get(name, first['input'])!r}: {reason}"


def parse_value(text: str) -> Any:
    """A TOML value if the text is one (`8`, `0.5`, `true`, `[2, 5]`), and otherwise the text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float | str | list) else text


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Settings from `key=value` strings. A later one wins."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"cannot read {assignment!r}; write key=value, such as cache_size=10")
        values[key.strip()] = parse_value(text.strip())
    return values


def read_toml(path: str | PathLike[str], may_be_blank: bool = False) -> dict[str, Any]:
    """The keys of a TOML file, after a check of its format number. A blank one gets a warning."""
    try:
        raw = Path(path).read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        values = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}; write lines of key = value") from None
    if not (text.strip() or may_be_blank):
        warnings.warn(f"{path} is empty, so every setting has its default", stacklevel=2)
    version = values.pop("format", FORMAT)
    if not isinstance(version, int | float) or version < 1:
        raise InputError(f"{path} has format {version!r}; write format = {FORMAT}, with no quotes")
    if version != FORMAT:
        raise other_format(path, version, FORMAT)
    return values
