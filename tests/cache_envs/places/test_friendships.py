import gymnasium as gym
import networkx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import baselines
from cache_envs.errors import InputError
from cache_envs.places.edges import read_friendships

ENV = "SocialCaching-v0"
IDS = st.sampled_from(["7", "007", "7.0", "ann", "Zoë", "a", "b", "user1", "user2", "user3"])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(text, encoding="utf-8"):
        path = tmp_path_factory.mktemp("friends") / "friends.txt"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@given(
    pairs=st.lists(st.lists(IDS, min_size=2, max_size=2, unique=True), min_size=1),
    header=st.sampled_from([[], [["userID", "friendID"]], [["# FromNodeId", "ToNodeId"]]]),
    delimiter=st.sampled_from(",;\t "),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    both_ways=st.booleans(),
)
def test_the_graph_is_the_set_of_pairs(saved, pairs, header, delimiter, encoding, both_ways):
    pairs = [["1", "2"], *pairs]
    rows = header + pairs + [pair[::-1] for pair in pairs] * both_ways
    graph = read_friendships(saved("\r\n".join(map(delimiter.join, rows)), encoding))
    users = list(dict.fromkeys(user for pair in pairs for user in pair))
    assert graph.num_users == len(users)
    assert sorted(map(tuple, graph.edges)) == sorted(
        {tuple(sorted(map(users.index, pair))) for pair in pairs}
    )


def test_users_with_names_like_a_header_stay_users(saved):
    assert len(read_friendships(saved("user1,user2\nuser3,user4")).edges) == 2


def test_loops_and_lone_ids_are_counted(saved):
    graph = read_friendships(saved("source,target\n1,2\n2,2\n3\n2,1\n2,4"))
    assert (len(graph.edges), graph.num_users, graph.repeats) == (2, 3, 1)
    lines = {reason: rows.line for reason, rows in graph.skipped.items()}
    assert lines == {"friend of itself": 3, "fewer than two ids": 4}


def test_unknown_columns_need_naming(saved):
    path = saved("year,p,q\n2020,1,2\n2020,2,3")
    with pytest.raises(InputError, match="friendship_columns"):
        read_friendships(path)
    assert read_friendships(path, ["p", "q"]).edges.tolist() == [[0, 1], [1, 2]]


def test_the_file_decides_who_is_friends_in_the_game(saved):
    def popularity(text):
        env = gym.make(ENV, friendships=saved(text), num_cells=1, popularity="social").unwrapped
        assert env.config.num_users == 4
        return env.reset(seed=0)[0]

    chain = popularity("a b\nb c\nc d")
    assert np.array_equal(chain, popularity("1 2\n2 1\n2 3\n3 4"))
    assert not np.array_equal(chain, popularity("a b\na c\na d"))


@pytest.mark.parametrize("setting", ["num_users", "mean_friends", "local_friends"])
def test_a_setting_that_contradicts_the_file_is_refused(saved, setting):
    with pytest.raises(InputError, match=f"leave {setting} out"):
        gym.make(ENV, friendships=saved("a b\nb c"), **{setting: 1})


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"absent\.txt: no such file"):
        gym.make(ENV, friendships="absent.txt")


def test_lastfm_has_12717_friendships_of_1892_users(shared_data):
    path = shared_data / "lastfm" / "user_friends.dat"
    graph = read_friendships(path)
    assert (len(graph.edges), graph.num_users, graph.skipped) == (12_717, 1892, {})
    assert baselines.solve(ENV, friendships=path).converged


def test_an_accent_is_the_same_composed_or_not(saved):
    assert read_friendships(saved("ann,Zo\u00eb\nbob,Zoe\u0308")).num_users == 3


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_array])
def test_an_adjacency_matrix_keeps_a_user_without_friends(tmp_path, form):
    matrix = np.zeros((4, 4))
    matrix[[0, 3, 3, 2], [3, 0, 2, 3]] = 1
    scipy.io.savemat(path := tmp_path / "graph.mat", {"A": form(matrix), "info": np.ones((4, 2))})
    graph = read_friendships(path)
    assert (graph.edges.tolist(), graph.num_users) == ([[0, 3], [2, 3]], 4)
    assert baselines.solve(ENV, friendships=path, num_cells=1).converged


def test_graphml_gives_the_graph_that_networkx_wrote(tmp_path):
    networkx.write_graphml(written := networkx.gnm_random_graph(12, 9, seed=0), tmp_path / "g")
    graph = read_friendships(tmp_path / "g")
    assert (graph.edges.tolist(), graph.num_users) == (sorted(map(sorted, written.edges)), 12)
    (tmp_path / "g").write_text('<!DOCTYPE g [<!ENTITY a "b">]><graphml><node id="&a;"/></graphml>')
    with pytest.raises(InputError, match="entities"):
        read_friendships(tmp_path / "g")


@pytest.mark.parametrize(
    "text",
    [
        "student1,student2\nAnn,Bob\nBob,Cy\n",
        "student,classmate\ns01,s02\ns02,s03\n",
        "% sym positive\n1 2 1 1162345678\n2 3 1 1162345679\n",
    ],
)
def test_what_stands_above_the_edges_is_none(saved, text):
    assert read_friendships(saved(text)).edges.tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize("text", ['user_id,friends\nu0,"u1, u2"\n', "% bip unweighted\n1 1\n1 2\n"])
def test_lists_of_friends_and_two_sided_graphs_are_refused(saved, text):
    with pytest.raises(InputError, match=r"several friends|bipartite"):
        read_friendships(saved(text))
