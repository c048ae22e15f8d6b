"""The comparison that `inspect` offers, and the table that it prints."""

import json
import shlex

import numpy as np
import pytest

RANDOM = np.random.default_rng(0)
SKEWED = np.where(RANDOM.random(6000) < 0.3, RANDOM.integers(150, size=6000), np.arange(6000) + 150)


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        result = cli(*shlex.split(command.removeprefix("cache-envs ")))
        assert result.status == status, result.err
        return result.err if status else result.out

    return run


def write(name="a log.csv", **columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(name, rows, "%d", ",", header=",".join(columns), comments="")
    return shlex.quote(name)


@pytest.mark.parametrize(
    "columns",
    [
        {"content": SKEWED},
        {"content": SKEWED, "cell": np.arange(6000) % 3},
        {"content": SKEWED, "cell": np.arange(6000) % 100},
        {"content": np.arange(3000) // 2},
        {"content": np.arange(6000) % 150},
    ],
    ids=["one cell", "its own cells", "too many cells", "pairs", "a loop"],
)
def test_the_offered_command_saves_about_what_it_says(run, columns):
    file = write(**columns)
    facts = json.loads(run(f"inspect {file} --json"))
    assert run(f"inspect {file}").splitlines()[-1] == facts["command"]
    found = json.loads(run(f"{facts['command']} --policies lru,none --json"))["policies"]
    assert found["lru"]["saving"] > 0.05
    assert found["lru"]["saving"] == pytest.approx(facts["advice"]["saving"], abs=0.06)


def test_the_later_part_has_no_say_and_the_users_settings_stay(run):
    later = np.where(np.arange(6000) > 3600, 7, SKEWED)
    one, other = (json.loads(run(f"inspect {write(content=c)} --json")) for c in (SKEWED, later))
    assert one["advice"] == other["advice"]
    command = run("inspect 'a log.csv' --set cache_share=0.1").splitlines()[-1]
    assert ("cache_share=0.1" in command, "cache_size" in command) == (True, False)


def test_a_log_with_too_few_repeats_is_called_so(run):
    assert "too few repeats" in run(f"inspect {write(content=np.arange(1000) % 990)}")
    assert "too few repeats" in run(f"inspect {write(content=[1, 2])}")


def test_on_a_log_the_table_has_none_and_savings_and_bytes_only_if_sizes_count(run):
    command = f"compare RequestCaching-v0 --trace {write(content=SKEWED[:600], size=SKEWED[:600])}"
    plain, sized = run(command), run(f"{command} --set size_column=size --policies lru,none")
    assert all(word in plain for word in (" none ", " saving ", "sizes are not used"))
    assert ("byte hits" in plain, "byte hits" in sized, "not used" in sized) == (False, True, False)


@pytest.mark.parametrize("text", ["", "# Written by `cache-envs tune`.\nformat = 1\n"])
def test_an_empty_tuned_file_is_an_error(run, tmp_path, text):
    (tmp_path / "tuned.toml").write_text(text)
    assert "no policy's settings" in run("compare --policies lfu --tuned tuned.toml", 2)


@pytest.mark.parametrize("venue", ["venueId", "place"])
def test_check_ins_are_a_trace_and_places_without_times_are_sites(run, tmp_path, venue):
    rows = "".join(f"u{i % 2},p{i % 3},48.1,11.5,{1_700_000_000 + i}\n" for i in range(20))
    (tmp_path / "a.csv").write_text(f"userId,{venue},latitude,longitude,utcTimestamp\n{rows}")
    assert json.loads(run("inspect a.csv --json"))["kind"] == "trace"
    (tmp_path / "b.csv").write_text(f'{venue},coordinates\na,"-37.8, 144.9"\nb,"-37.9, 144.9"\n')
    assert json.loads(run("inspect b.csv --json"))["sites"] == 2


def test_large_counts_are_inspected_as_rows(run):
    file = write(slot=np.arange(40) // 4, file=np.arange(40) % 4, views=4_000_000 + SKEWED[:40])
    assert json.loads(run(f"inspect {file} --json"))["requests"] == 160e6 + SKEWED[:40].sum()
