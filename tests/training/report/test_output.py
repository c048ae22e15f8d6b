import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from cache_envs import InputError
from training.report.output import publish

SETS = "--set", "num_cells=2", "--set", "num_users=4", "--set", "horizon=3"
COMPARE = "compare", "--episodes", 2, *SETS, "--policies"
LOG = "time,content\n" + "".join(f"{1.7e9 + 6 * i},v{i * i % 23}\n" for i in range(900))


def shown(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "jobs" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(
            ((*COMPARE, "lru"), n)
            for n in ("results.json", "results.csv", "table.tex", "report.html")
        ),
        (("benchmark", "--quick", "--tasks", "tiny"), "leaderboard.md"),
        (("reproduce", "evolutionary"), "evolutionary/claims.csv"),
    ],
)
def test_a_users_table_stops_the_run_before_it_begins(cli, tmp_path, command, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    result = cli(*command, "--out", tmp_path)
    assert (result.status, "would be lost" in result.err) == (2, True)
    assert shown(tmp_path) == {name: b"mine"}


def test_a_users_figures_and_edits_stay_while_ours_are_replaced(cli, tmp_path):
    (figures := tmp_path / "figures").mkdir()
    for name in ("learning.png", "cost.png"):
        (figures / name).write_text("mine")
    for policies in ("lru", "fifo"):
        result = cli(*COMPARE, policies, "--out", tmp_path, "--json")
        assert "this run's is cost-new.png" in result.json["warnings"][0]
        assert policies in (figures / "cost.csv").read_text()
    assert [(figures / name).read_text() for name in ("learning.png", "cost.png")] == ["mine"] * 2
    assert sorted(path.name for path in figures.glob("cost-new*")) == ["cost-new.png"]
    with (tmp_path / "table.tex").open("a") as table:
        table.write("% my caption")
    assert cli(*COMPARE, "lru", "--out", tmp_path).status == 2
    assert (tmp_path / "table.tex").read_text().endswith("% my caption")


def test_a_replace_that_fails_half_way_leaves_the_earlier_run_whole(cli, tmp_path, monkeypatch):
    assert not cli(*COMPARE, "lru", "--out", tmp_path).status
    before, replace = shown(tmp_path), Path.replace

    def as_on_windows(source, target):
        if tmp_path / "results.csv" in (source, target):
            raise PermissionError(13, "it is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    result = cli(*COMPARE, "fifo", "--out", tmp_path)
    assert (result.status, "results.csv" in result.err) == (2, True)
    assert shown(tmp_path) == before


def test_any_failed_move_is_undone(tmp_path, monkeypatch):
    publish(tmp_path, {"a": b"1", "figures/b": b"1"})
    before, replace = shown(tmp_path), Path.replace
    for failing in range(1, 7):  # Three files go, the list among them, and three come.
        moves = []

        def fail_once(source, target, moves=moves, failing=failing):
            if source.suffix != ".part" and moves.append(source) is None and len(moves) == failing:
                raise OSError(28, "No space left on device")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", fail_once)
        with pytest.raises(InputError, match="cannot replace"):
            publish(tmp_path, {"a": b"2", "c": b"2"})
        assert shown(tmp_path) == before


def test_runs_at_once_leave_the_files_of_one(tmp_path):
    def write(run):
        publish(tmp_path, dict.fromkeys(("a", "b", f"only-{run}"), b"%d" % run))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(12)))
    contents = [content for name, content in shown(tmp_path).items() if name[0] != "."]
    assert (len(contents), len(set(contents))) == (3, 1)


def test_the_folder_of_an_earlier_release_is_taken_over_and_its_files_are_kept(cli, tmp_path):
    stored = Path(__file__).parents[2] / "releases/59d3063/files/comparison"
    shutil.copytree(stored, out := tmp_path / "out")
    assert not cli(*COMPARE, "fifo", "--out", out).status
    assert (out / "earlier/results.csv").read_bytes() == (stored / "results.csv").read_bytes()
    rows = csv.DictReader((out / "results.csv").read_text().splitlines())
    policies = json.loads((out / "results.json").read_text())["policies"]
    assert [row["policy"] for row in rows] == list(policies) == ["fifo"]


def test_a_fit_replaces_only_an_unedited_fit(cli, tmp_path):
    (log := tmp_path / "log.csv").write_text(LOG)
    fit = "inspect", log, "--fit", (file := tmp_path / "mine.toml")
    assert [cli(*fit, "--set", f"requests_per_slot={n}").status for n in (8, 6)] == [0, 0]
    for mine in (file.read_text() + "cache_size = 3\n", "cache_size = 3\n"):
        file.write_text(mine)
        assert (cli(*fit).status, file.read_text()) == (2, mine)


@pytest.mark.parametrize("mine", ['[project]\nname = "mine"\n', "[lfu]\nguard = 1.0  # by hand\n"])
def test_tune_replaces_no_file_that_a_user_wrote(cli, tmp_path, mine):
    (file := tmp_path / "mine.toml").write_text(mine)
    result = cli("tune", "--policies", "lfu", "--episodes", 1, *SETS, "--out", file)
    assert (result.status, file.read_text()) == (2, mine)


def test_render_replaces_only_its_own_gif(cli, tmp_path):
    render = "render", "--policy", "lru", "--steps", 1, *SETS, "--out", (gif := tmp_path / "a.gif")
    assert [cli(*render).status for _ in range(2)] == [0, 0]
    gif.write_bytes(b"GIF89a of mine")
    assert (cli(*render).status, gif.read_bytes()) == (2, b"GIF89a of mine")
