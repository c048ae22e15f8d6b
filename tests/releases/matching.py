"""Comparing a record with the present: the record must be contained in it."""

import math

NEAR_ZERO = 0.01
"""Numbers below this are allowed the error of this one."""
GONE = object()


def changes(recorded, present, tolerance=0.0, where=""):
    """Each changed thing's place, old value and new one. Dicts may gain keys, and lists may not."""
    if isinstance(recorded, dict) and isinstance(present, dict):
        for key, value in recorded.items():
            yield from changes(value, present.get(key, GONE), tolerance, f"{where}/{key}")
    elif isinstance(recorded, list) and isinstance(present, list) and len(recorded) == len(present):
        for index, pair in enumerate(zip(recorded, present, strict=True)):
            yield from changes(*pair, tolerance, f"{where}/{index}")
    elif not _same(recorded, present, tolerance):
        yield where, recorded, present


def differences(recorded, present, tolerance=0.0):
    """One line for each thing lost or changed."""
    for where, old, new in changes(recorded, present, tolerance):
        yield f"{where} is gone" if new is GONE else f"{where} was {old!r} and is now {new!r}"


def corrected(recorded, values, where=""):
    """The record, with other values in the places that `values` names."""
    if where in values:
        return values[where]
    if isinstance(recorded, dict):
        return {key: corrected(item, values, f"{where}/{key}") for key, item in recorded.items()}
    if isinstance(recorded, list):
        return [corrected(item, values, f"{where}/{n}") for n, item in enumerate(recorded)]
    return recorded


def _same(recorded, present, tolerance):
    if type(recorded) is float and type(present) in (int, float):
        return math.isclose(recorded, present, rel_tol=tolerance, abs_tol=tolerance * NEAR_ZERO)
    return recorded == present and isinstance(recorded, bool) == isinstance(present, bool)


def as_set(names):
    """Names in a form that may gain members."""
    return dict.fromkeys(sorted(map(str, names)), True)


def keys_of(value):
    """The keys at every depth, without the values. Those of a list's items stand under `[]`."""
    if isinstance(value, dict):
        return {key: keys_of(item) for key, item in value.items()}
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        shared = [key for key in value[0] if all(key in item for item in value)]
        return {"[]": {key: keys_of(value[0][key]) for key in shared}}
    return {}


def loosened(value, loose):
    """The value, with only the keys left of whatever stands under a key in `loose`."""
    if isinstance(value, dict):
        return {k: keys_of(v) if k in loose else loosened(v, loose) for k, v in value.items()}
    return [loosened(item, loose) for item in value] if isinstance(value, list) else value
