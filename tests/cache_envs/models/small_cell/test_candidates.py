"""The rolling candidate rows, on a log with far more contents than rows."""

import numpy as np
import pytest

from tests.cache_envs.models.small_cell.running import hold, seen, started

SLOTS, PER_SLOT, ROWS = 60, 10, 12


def first_seen_order(ids):
    codes = {}
    return np.array([codes.setdefault(each, len(codes)) for each in ids])


CONTENT = first_seen_order(np.random.default_rng(0).zipf(1.3, SLOTS * PER_SLOT) % 80)
CELL = first_seen_order(np.random.default_rng(1).integers(2, size=SLOTS * PER_SLOT))
COUNTS = np.zeros((SLOTS, 2, 80))
np.add.at(COUNTS, (np.arange(len(CELL)) // PER_SLOT, CELL, CONTENT), 1)


@pytest.fixture
def replay(tmp_path):
    def replay(contents=CONTENT, **settings):
        lines = [f"{time},{each},{CELL[time]}\n" for time, each in enumerate(contents)]
        path = tmp_path / "log.csv"
        path.write_text("".join(["time,content,cell\n", *lines]))
        small = {"num_contents": ROWS, "cache_size": 2, "coded": False, "reception_radius_m": 0}
        return started(
            trace=path, requests_per_slot=PER_SLOT, **small | {"split": "all"} | settings
        )

    return replay


def rows(env):
    """The content in each row, or -1."""
    return env.episodes.model.source.state.candidates.content[0].copy()


def wish(slot):
    return np.random.default_rng(slot // 4).random((2, ROWS))


def test_every_request_is_served_and_counted_with_a_row_or_without(replay):
    env, rowless = replay(), 0
    for slot, counts in enumerate(COUNTS):
        contents = rows(env)
        info = hold(env, wish(slot))
        hits = (counts[:, contents] * seen(env)["placement"]).sum()
        rowless += np.delete(counts, contents[contents >= 0], axis=1).sum()
        assert (info["requests"], info["misses"]) == (PER_SLOT, PER_SLOT - hits)
        assert info["requested_bits"] == PER_SLOT * 20e6
    assert rowless > 100


@pytest.mark.parametrize("coded", [True, False])
def test_held_contents_keep_their_rows_and_changed_rows_are_flagged(replay, coded):
    env, changes = replay(coded=coded), 0
    for slot in range(SLOTS):
        before = rows(env)
        hold(env, wish(slot) * (wish(slot) > 0.7))
        after, parts = rows(env), seen(env)
        assert not parts["placement"][:, (after != before) | (after < 0)].any()
        assert np.array_equal(parts["replaced"], after != before)
        assert len(set(after[after >= 0])) == (after >= 0).sum()
        changes += (after != before).sum()
    assert changes > 100


@pytest.mark.parametrize(("split", "first"), [("all", 0), ("eval", 36)])
def test_a_rows_averages_cover_the_whole_past_however_late_it_was_admitted(replay, split, first):
    env = replay(split=split)
    for slot in range(first, SLOTS):
        hold(env, wish(slot))
        contents, parts = rows(env), seen(env)
        past = COUNTS[slot::-1][:, :, contents] * (contents >= 0)
        np.testing.assert_allclose(parts["requests"], past[0], atol=1e-5)
        for name, memory in (("fast", 5), ("slow", 25)):
            weights = (1 - 1 / memory) ** np.arange(slot + 1) / memory
            np.testing.assert_allclose(parts[name], np.tensordot(weights, past, 1), atol=1e-5)


def test_a_newcomer_can_be_kept_for_free_by_the_cell_that_missed_it(replay):
    env = replay(cache_size=5)
    hold(env, 0.0)
    missed = (COUNTS[0][:, rows(env)] > 0) & (rows(env) >= 0)
    assert missed.sum() == (COUNTS[0] > 0).sum()
    assert np.array_equal(seen(env)["crossed"], missed)
    assert hold(env, missed)["fetched_bits"] == 0
    assert seen(env)["placement"].any()


def test_the_most_requested_content_keeps_its_row_although_no_cell_holds_it(replay):
    env, favourite = replay(split="eval"), np.bincount(CONTENT).argmax()
    for _ in range(env.config.horizon):
        assert favourite in rows(env)
        hold(env, 0.0)


def test_observations_show_neither_the_future_nor_the_raw_ids(replay):
    other_future = np.concatenate([CONTENT[:300], CONTENT[:299:-1]])
    env, twin = replay(), replay(1000 - other_future)
    same = []
    for slot in range(31):
        action = (2 * wish(slot) - 1).ravel()
        same.append(np.array_equal(env.step(action)[0], twin.step(action)[0]))
    assert same == [True] * 30 + [False]
