"""Functions, classes, settings and commands as plain data, with no module names or annotations."""

import inspect
from collections.abc import Mapping
from enum import EnumType
from typing import get_type_hints

from pydantic import BaseModel

from tests.releases.matching import as_set

PACKAGES = ("cache_envs", "baselines", "zoo", "training")


def plain(value):
    """A default's value. Where it is not data, only that there is one."""
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "__fspath__"):
        return value.as_posix()
    return value if isinstance(value, str | int | float | None) else "an object"


def signature(function, skip=0):
    """How it is called. `required` is a list, so a new argument must have a default."""
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    found = {"required": [], "positions": {}, "defaults": {}}
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind is each.VAR_POSITIONAL else "**"] = True
            continue
        if each.kind is not each.KEYWORD_ONLY:
            found["positions"][each.name if each.kind is not each.POSITIONAL_ONLY else place] = (
                place
            )
        if each.default is each.empty:
            found["required"].append(each.name)
        else:
            found["defaults"][each.name] = plain(each.default)
    return found


def members(cls):
    """The public methods and attributes that a class has from this project."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] not in PACKAGES:
            continue
        for name in [*inspect.get_annotations(base), *vars(base)]:
            if name.startswith("_") or (issubclass(cls, BaseModel) and hasattr(BaseModel, name)):
                continue
            value, found[name] = getattr(cls, name, None), {}
            if callable(value) and inspect.isroutine(value):
                takes_self = inspect.isfunction(inspect.getattr_static(cls, name))
                found[name] = signature(value, skip=int(takes_self))
            elif isinstance(value, str | int | float | tuple):
                found[name] = {"value": plain(value)}
    return found


def settings(cls):
    """Each setting's choices, and its default unless that follows other settings."""
    found = {}
    for name, field in cls.model_fields.items():
        found[name] = {} if field.default_factory else {"default": plain(field.default)}
        if choices := list(_choices(field.annotation)):
            found[name]["choices"] = as_set(choices)
    return found


def _choices(annotation):
    if isinstance(annotation, EnumType):
        yield from (member.value for member in annotation)
    for argument in getattr(annotation, "__args__", ()):
        yield from [argument] if isinstance(argument, str) else _choices(argument)


def describe(thing):
    if not inspect.isclass(thing):
        return signature(thing) if callable(thing) else {"value": plain(thing)}
    # A new abstract method would break every user's subclass.
    found = {"abstract": sorted(getattr(thing, "__abstractmethods__", ()))}
    if issubclass(thing, BaseException):
        found["caught as"] = as_set(c.__name__ for c in thing.__mro__ if c.__module__ == "builtins")
    elif issubclass(thing, BaseModel):
        found["settings"] = settings(thing)
    else:
        found["call"] = signature(thing)
    return found | {"members": members(thing)}


def command(parsed):
    """A command's arguments by position, and its flags by every spelling. A group's, by command."""
    if hasattr(parsed, "commands"):
        return {name: command(each) for name, each in parsed.commands.items()}
    found, arguments = {"required": []}, 0
    hints = get_type_hints(inspect.unwrap(parsed.callback))
    for each in parsed.params:
        names = [*each.opts, *each.secondary_opts]
        if each.param_type_name == "argument":
            names, arguments = [f"argument {arguments}"], arguments + 1
        about = {"repeats": each.multiple or each.nargs != 1}
        about["switch"] = getattr(each, "is_flag", False)
        if each.required:
            found["required"] = sorted([*found["required"], names[0]])
        else:
            about["default"] = plain(each.default)
        if choices := list(_choices(hints[each.name])):
            about["choices"] = as_set(choices)
        found |= dict.fromkeys(names, about)
    return found
