import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines.games.restaurant.certificate import exploitability, final_gains, turn_gains
from baselines.games.restaurant.optimum import all_seatings
from baselines.games.restaurant.rivals import round_select
from baselines.games.restaurant.seating import SERVER, cell_loads
from baselines.games.restaurant.solver import cooperative_greedy, seat_files
from cache_envs import InputError
from cache_envs.demand.zipf import zipf

BANDWIDTH = np.array([10.0, 7, 4])
games = st.tuples(
    st.lists(st.floats(1e-3, 1), min_size=1, max_size=12).map(np.array),
    st.lists(st.integers(0, 9), min_size=1, max_size=4).filter(any).map(lambda b: np.array(b) / 1),
    st.integers(1, 12),
)


@pytest.mark.parametrize(
    ("capacity", "seats", "loads"),
    [
        (2, [0, 1, 2, 1, 0, 2, SERVER, SERVER], [0.4415, 0.2760, 0.1840]),
        (8, [0, 1, 2, 1, 0, 2, 1, 0], [0.4875, 0.3285, 0.1840]),
    ],
)
def test_eight_files_sit_as_an_independent_program_seats_them(capacity, seats, loads):
    play = cooperative_greedy(zipf(8, 1.0), BANDWIDTH, capacity)
    assert play.seats.tolist() == seats
    assert cell_loads(play.seats, zipf(8, 1.0), 3) == pytest.approx(loads, abs=1e-4)


def test_the_history_is_the_popularity_that_still_waits():
    play = cooperative_greedy([0.1, 0.4, 0.2, 0.3], [1, 0], 3)
    assert play.seats.tolist() == [SERVER, 0, 0, 0]
    assert play.history == pytest.approx([0.5, 0.2, 0])


def test_a_file_too_large_for_the_room_left_is_passed_over():
    seats = seat_files(zipf(3, 1.0), np.ones((3, 1)), np.array([2.0]), np.array([1.5, 1, 0.5]))
    assert seats.tolist() == [0, SERVER, 0]


@settings(deadline=None)
@given(games)
def test_one_pass_ends_in_an_equilibrium(game):
    seats = cooperative_greedy(*game).seats
    assert exploitability(final_gains(seats, *game)) == 0
    assert exploitability(turn_gains(seats, *game)) == 0


@settings(deadline=None)
@given(games, st.randoms(use_true_random=False))
def test_the_certificate_equals_trying_every_move(game, chance):
    popularity, bandwidth, capacity = game
    places = [cell for cell in np.flatnonzero(bandwidth) for _ in range(capacity)]
    seats = np.array(chance.sample(places + [SERVER] * len(popularity), len(popularity)))

    def share(seats, file):
        cell = seats[file]
        return 0 if cell == SERVER else bandwidth[cell] / popularity[seats == cell].sum()

    expected = np.full(len(seats), -np.inf)
    for file in range(len(seats)):
        for cell in np.flatnonzero(bandwidth):
            moved = np.where(np.arange(len(seats)) == file, cell, seats)
            if cell != seats[file] and (moved == cell).sum() <= capacity:
                expected[file] = max(expected[file], 1 - share(seats, file) / share(moved, file))
    assert final_gains(seats, *game) == pytest.approx(expected, abs=1e-9)


def test_round_select_is_rejected_with_room_to_spare():
    seats = round_select(8, BANDWIDTH, 8)
    assert exploitability(final_gains(seats, zipf(8, 1.0), BANDWIDTH, 8)) > 0


def test_with_full_caches_only_the_check_of_turns_rejects_a_bad_seating():
    game = (np.array([0.2, 0.8]), np.array([3.0, 1.0]), 1)
    assert exploitability(final_gains(np.array([0, 1]), *game)) == 0
    assert exploitability(turn_gains(np.array([0, 1]), *game)) == pytest.approx(2 / 3)


def test_theorem_2_is_false():
    game = (zipf(5, 1.0), np.array([3.0, 2.0]), 5)
    strict = [
        seats for seats in all_seatings(5, *game[1:]) if final_gains(seats, *game).max() < -1e-9
    ]
    loads = sorted(game[0][seats == 0].sum() for seats in strict)
    assert loads == pytest.approx([0.5620, 0.5839, 0.6350, 0.6569], abs=1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cooperative_greedy([0.5, np.nan], [1], 1), "popularity must be"),
        (lambda: cooperative_greedy([1], [0, 0], 1), "bandwidth must be"),
        (lambda: cooperative_greedy([1], [1], 1.5), "whole numbers"),
        (lambda: final_gains(np.array([0, 0]), zipf(2, 1), BANDWIDTH, 1), "more than fits"),
        (lambda: turn_gains(np.array([0, 3]), zipf(2, 1), BANDWIDTH, 1), "one seat"),
        (lambda: all_seatings(5000, BANDWIDTH, 1), "use fewer"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
