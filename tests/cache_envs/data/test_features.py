"""A log's columns about contents, as the observation's part `features`."""

import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import polars as pl
import pytest

import cache_envs
from cache_envs import InputError
from cache_envs.data import TraceOptions, read_trace
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import parse_assignments
from tests.cache_envs.models.small_cell.running import hold, seen, started, started_batch
from training.evaluation.inputs import fingerprint

GENRES = ("drama", "news", "sport")
SMALL = {"num_contents": 6, "cache_size": 2, "requests_per_slot": 5}
FILMS = 'movieId,title,genres\n7,"Up, Up (1995)",Comedy|Action\n8,Down,Drama\n9,Out,\n'
RATINGS = pl.DataFrame({"movieId": [7, 8, 9] * 4})


@pytest.fixture
def log():
    """200 requests, of which 120 are for training. `serial` numbers them from 1."""
    content = np.random.default_rng(0).integers(20, size=200)
    genre = [GENRES[each % 3] for each in content]
    return pl.DataFrame({"content": content, "genre": genre, "serial": np.arange(1, 201)})


@pytest.fixture
def write(tmp_path):
    def write(text, name="movies.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def by_request(trace, columns, **settings):
    """The names, and the features of each request's content just after that request."""
    settings |= {"split": "all", "requests_per_slot": 1}
    env, rows = started(trace=trace, feature_columns=columns, **settings), []
    for _ in range(env.config.horizon):
        hold(env, 0.0)
        parts = seen(env)
        rows.append(parts["features"][parts["requests"].sum(axis=0).argmax()].round(5).tolist())
    return env.config.feature_names, rows


def of_values(*values):
    """`by_request` for one content with these values in turn. Of five, three are for training."""
    return by_request({"content": [1] * len(values), "x": list(values)}, "x")


def expected(log, known, rows):
    """By a walk through the `known` requests. `rows` number the contents by first appearance."""
    ids = log["content"].unique(maintain_order=True)
    latest = {
        content: [*(genre == each for each in GENRES), serial / 120]
        for content, genre, serial in known.iter_rows()
    }
    return [latest.get(ids[int(row)] if row >= 0 else None, [0] * 4) for row in rows]


@pytest.mark.parametrize(
    "settings",
    [
        {"split": "all"},
        {"split": "eval"},
        {"split": "eval", "warm_up": True},
        {"horizon": 7},
        {"split": "all", "observe_misses": False},
        {"horizon": 7, "observe_misses": False},
    ],
    ids=str,
)
def test_a_row_shows_its_contents_latest_played_request(log, settings):
    """With hidden misses it is the first request instead, so that no change tells of one."""
    envs = started_batch(3, trace=log, feature_columns=["genre", "serial"], **SMALL, **settings)
    assert envs.config.feature_names == ("genre=drama", "genre=news", "genre=sport", "serial")
    source, random = envs.episodes.model.source, np.random.default_rng(1)
    observations, _ = envs.reset(seed=0)
    for slot in range(envs.config.episode_slots + 1):
        if slot:
            observations = envs.step(random.uniform(-3, 1, envs.action_space.shape).clip(-1))[0]
        assert observations in envs.observation_space
        for env, shown in enumerate(envs.layout.read(observations)["features"]):
            played = 5 * (source.state.offsets[env] + slot)
            known = log.head(played) if envs.config.observe_misses else log.reverse()
            np.testing.assert_allclose(shown, expected(log, known, source.in_rows[env]), 1e-6)


def test_the_later_part_changes_no_earlier_observation(log):
    later = log[120:].with_columns(genre=pl.lit("opera"), serial=pl.lit("9e30"))
    later[-1, "serial"] = "unknown"
    changed = pl.concat([log[:120].cast({"serial": pl.String}), later])
    settings = SMALL | {"feature_columns": "genre,serial", "split": "all"}
    with pytest.warns(UserWarning, match="'unknown' in the feature column 'serial'"):
        one, other = (started(trace=each, **settings) for each in (log, changed))
    assert one.observation_space == other.observation_space
    for slot in range(40):
        first, second = (env.step(-np.ones(6, np.float32))[0] for env in (one, other))
        assert (first == second).all() == (slot < 24)
        assert second in other.observation_space


def test_the_other_parts_and_the_rewards_stay_as_they_are(log):
    plain, rich = (started(trace=log, **SMALL, feature_columns=each) for each in (None, "genre"))
    assert "features" not in plain.layout.parts
    for action in np.random.default_rng(0).uniform(-1, 1, (20, 6)):
        (without, reward, *_), (observation, same, *_) = plain.step(action), rich.step(action)
        assert (without.tolist(), reward) == (observation[: len(without)].tolist(), same)


def test_numbers_are_scaled_by_the_training_parts_largest():
    assert of_values("-4", "", "2", "8", "n/a") == (("x",), [[-1], [0], [0.5], [2], [0]])


def test_text_has_an_indicator_for_each_category_of_the_training_part():
    names, rows = of_values("b|A", "", "a", "c", "c | B")
    assert (names, rows) == (("x=A", "x=b"), [[1, 1], [0, 0], [1, 0], [0, 0], [0, 1]])


def test_a_list_may_be_written_as_python_prints_it():
    names, rows = of_values("['a', 'b c']", "[]", "['b c' 'a']", '["a"]', "a")
    assert (names, rows) == (("x=a", "x=b c"), [[1, 1], [0, 0], [1, 1], [1, 0], [1, 0]])


def test_a_word_among_numbers_makes_categories_with_a_warning():
    with pytest.warns(UserWarning, match="'x' has 'PG' among its numbers"):
        assert of_values("12", "PG", "18", "12", "12")[0] == ("x=12", "x=18", "x=PG")


def test_whole_numbers_in_lists_of_any_length_are_categories():
    assert of_values("12|18", "12", "12")[0] == ("x=12", "x=18")


@pytest.mark.parametrize("form", ["polars", "array", "pandas", "dict", "parquet", "jsonl", "csv"])
def test_an_embedding_may_be_a_list_in_each_row(form, tmp_path):
    vectors = np.array([[0.5, -2], [1, 0], [4, 1]])
    frame = pl.DataFrame({"content": [1, 2, 1], "e": vectors.tolist()})
    in_pandas = pd.DataFrame({"content": [1, 2, 1], "e": list(vectors)})
    frame.write_parquet(tmp_path / "parquet")
    frame.write_ndjson(tmp_path / "jsonl")
    in_pandas.to_csv(tmp_path / "csv", index=False)
    trace = {
        "polars": frame,
        "array": frame.with_columns(e=vectors),
        "pandas": in_pandas,
        "dict": {"content": [1, 2, 1], "e": vectors},
    }.get(form, tmp_path / form)
    assert by_request(trace, "e") == (("e[0]", "e[1]"), (vectors / 2).tolist())


def test_a_star_names_many_columns():
    trace = {"content": [1, 1], "emb_0": [1, 1], "other": [5, 5], "Emb_1": [-3, -3]}
    assert by_request(trace, "emb_*") == (("emb_0", "Emb_1"), [[1, -1]] * 2)


def test_values_follow_their_requests_through_files_and_sorting(write):
    one = write("time,content,x\n5,a,5\n1,b,1\n3,a,3\n", "one.csv")
    other = write("X;Content;Time\n4;b;4\n2;a;2\n", "other.csv")
    assert by_request([one, other], "x")[1] == [[round(x / 3, 5)] for x in range(1, 6)]


@pytest.mark.parametrize("count", [2, 600_000])
def test_values_follow_rows_with_counts(count):
    rows = {"content": ["a", "b"], "op_count": [count] * 2, "x": ["p", "q"]}
    trace = read_trace(rows, TraceOptions(feature_columns="x"))
    (x,) = trace.features
    assert [x.values[x.codes[trace.entry[i]]] for i in (0, count - 1, count)] == ["p", "p", "q"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("movies.csv", FILMS),
        ("movies.csv", FILMS + "8,Down again,Drama\n5,Never asked for,Horror\n"),
        ("films.txt", "Our films\n\nGenres;MOVIE ID\nComedy|Action;7\n;\nDrama;8\n;9\n"),
        ("films.txt", "id\tgenres\n7\tComedy|Action\n8\tDrama\n9\t-\n"),
        ("movies.dat", "7::Up, Up: 2 (1995)::Comedy|Action\n8::Down::Drama\n9::Out::-\n"),
    ],
)
def test_a_second_file_gives_each_contents_values(write, name, text):
    names, rows = by_request(RATINGS, "genres", feature_file=write(text, name))
    assert names == ("genres=Action", "genres=Comedy", "genres=Drama")
    assert rows == [[1, 1, 0], [0, 0, 1], [0, 0, 0]] * 4


def test_a_content_that_the_file_lacks_keeps_the_logs_own_columns(write):
    trace, file = RATINGS.with_columns(rating=5), write("movieId,year\n7,1000\n8,2000\n")
    with pytest.warns(UserWarning, match="no row for 1 of the log's 3 contents, such as '9'"):
        found = by_request(trace, "year,rating", feature_file=file)
    assert found == (("year", "rating"), [[0.5, 1], [1, 1], [0, 1]] * 4)


def test_the_file_is_beside_its_config_and_counts_by_its_content(write):
    text = 'trace = "log.csv"\nfeature_file = "movies.csv"\nfeature_columns = ["genres"]\n'
    write(RATINGS.write_csv(), "log.csv")
    config, films = make_config(MAIN_ENV, write(text, "config.toml")), write(FILMS)
    assert config.feature_file == str(films)
    before = fingerprint(config)
    write(FILMS.replace("Drama", "Horror"))
    assert fingerprint(config) != before


def test_a_frames_features_travel_with_its_config(log):
    def config(frame):
        return make_config(MAIN_ENV, {"trace": frame} | parse_assignments([setting]))

    setting = "feature_columns=genre, serial"
    copy = pickle.loads(pickle.dumps(config(log)))
    assert copy == config(log) != config(log.with_columns(serial=1))
    assert started(config=copy, feature_columns="serial").config.feature_names == ("serial",)
    with pytest.raises(InputError, match="read without some of feature_columns"):
        started(config=copy, feature_columns="length")


def test_every_cell_sees_them(log):
    env = cache_envs.parallel_env(MAIN_ENV, trace=log, feature_columns="genre", num_cells=2)
    env.reset(seed=0)
    observations = env.step({each: env.action_space(each).sample() for each in env.agents})[0]
    central = env.layout.read(env.state())["features"]
    assert central.any()
    for agent, observation in observations.items():
        assert (env.observation_space(agent).layout.read(observation)["features"] == central).all()


@pytest.mark.parametrize(
    ("env_id", "settings"), [(MAIN_ENV, {"actions": "swap"}), ("RequestCaching-v0", {})]
)
def test_where_they_are_not_shown_there_is_a_warning(log, env_id, settings):
    config = make_config(env_id, {"trace": log, "feature_columns": "genre"} | settings)
    with pytest.warns(UserWarning, match="'feature_columns' has no effect"):
        config.warn_of_idle()


def test_they_count_towards_the_limit_on_memory(monkeypatch):
    monkeypatch.setenv("CACHE_ENVS_MEMORY_GIB", "0.1")
    settings = {"trace": {"content": [1] * 5, "e": np.ones((5, 1000))}, "num_contents": 10_000}
    gym.make(MAIN_ENV, **settings)
    with pytest.raises(InputError, match="would need about"):
        gym.make(MAIN_ENV, feature_columns="e", **settings)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0, 2.0, np.inf], "'x': 'inf' is infinite; write a number"),
        (["1", "1e999", "2"], "'1e999' is infinite"),
        (["", "", "a"], "'x': it is empty in the log's training part"),
        (["1,234"] * 3, "'x': '1,234' may have a decimal mark or a thousands separator"),
        ([[0.5, 1.0], [0.5], [0.5]], "from 1 to 2 numbers; give them one length"),
        (["long", *range(499)], "text such as 'long', and its 300 categories pass the limit"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        of_values(*values)


@pytest.mark.parametrize(
    ("columns", "text", "message"),
    [
        ("movieIds", None, "'movieIds'; did you mean 'movieId'"),
        ("genre", FILMS, "movies.csv: .*'genre'; did you mean 'genres'"),
        ("genres", FILMS + "8,Down,Horror\n", "line 5: '8' has other values on an earlier line"),
        ("genres", "movieId,genres\ntt7,Drama\n", "none of its ids, such as 'tt7', is among"),
        ("genres", "film,year,genres\n7,1995,Drama\n", "no column is named as the content"),
        ("genres", FILMS + '5,"Open,Drama\n', "line 5: .*unclosed quote"),
        (None, FILMS, "feature_file needs the columns"),
    ],
)
def test_bad_columns_and_files_are_refused(write, columns, text, message):
    with pytest.raises(InputError, match=message):
        started(trace=RATINGS, feature_columns=columns, feature_file=text and write(text))


def test_features_need_a_trace():
    with pytest.raises(InputError, match="'feature_columns' applies to a trace"):
        started(feature_columns="genre")
