import pytest

from tests.releases.describing import signature
from tests.releases.matching import differences, keys_of


@pytest.mark.parametrize(
    ("present", "holds"),
    [
        ({"a": [1.0, True], "new": 0}, True),
        ({"a": [1.00001, True]}, True),
        ({"a": [1.001, True]}, False),
        ({"a": [float("nan"), True]}, False),
        ({"a": [1.0, 1]}, False),
        ({"a": [1.0, True, 2]}, False),
        ({"a": None}, False),
        ({}, False),
    ],
)
def test_a_record_allows_new_keys_and_rounding_only(present, holds):
    assert (not list(differences({"a": [1.0, True]}, present, 1e-4))) == holds


@pytest.mark.parametrize(
    ("present", "holds"),
    [
        (lambda env, seed=0, new=1: None, True),
        (lambda env, seed=0, *, new=1, **more: None, True),
        (lambda env, seed=0, *, new: None, False),
        (lambda env, new=1, seed=0: None, False),
        (lambda env, *, seed=0: None, False),
        (lambda env, seed=1: None, False),
        (lambda env, seed: None, False),
        (lambda name, seed=0: None, False),
    ],
)
def test_a_function_may_gain_optional_arguments_only(present, holds):
    recorded = signature(lambda env, seed=0: None)
    assert (not list(differences(recorded, signature(present)))) == holds


def test_a_key_counts_only_if_every_item_of_a_list_has_it():
    assert keys_of([{"a": 1, "b": 2}, {"a": 3}]) == {"[]": {"a": {}}}
