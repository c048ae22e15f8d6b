import csv
import json

import pytest
from torch.utils.tensorboard import SummaryWriter

import training
from cache_envs.registry import MAIN_ENV
from training.report.curves import learning_plots, with_logged_curve
from training.report.tables import escape_latex
from zoo.catalogue import find
from zoo.manifest import read_manifest


def test_the_csv_has_the_results_and_no_formula(report):
    with (report.out / "results.csv").open(newline="") as file:
        rows = {row["policy"]: row for row in csv.DictReader(file)}
    stored = json.loads((report.out / "results.json").read_text())
    assert float(rows["'=1+1"]["cost"]) == stored["policies"]["=1+1"]["cost"]
    assert float(rows["a&b%,c"]["decision_ms"]) > 0


def test_names_stay_text_in_latex(report):
    table = (report.out / "table.tex").read_text()
    assert r"\$x\_1\textbackslash{}no\$ & " in table
    assert r"a\&b\%,c & " in table
    assert escape_latex("[a]\n--b") == "{[}a{]} -{}-b"


def test_each_figure_is_a_png_and_a_pdf(report):
    pdfs = [path.with_suffix(".pdf") for path in report.out.glob("figures/*.png")]
    assert [path.read_bytes()[:4] for path in pdfs] == [b"%PDF"] * 7


@pytest.mark.parametrize("taken", ["report.html", "results.csv"])
def test_a_file_that_cannot_be_written_stops_the_run_before_it_starts(cli, tmp_path, taken):
    (tmp_path / taken).mkdir(parents=True)
    result = cli("compare", "--policies", "lfu", "--out", tmp_path)
    assert (result.status, taken in result.err) == (2, True)
    assert not (tmp_path / "jobs").exists()


def test_one_episode_is_said_to_have_no_interval(cli, tmp_path):
    short = ("--episodes", 1, "--set", "horizon=1")
    result = cli("compare", "--policies", "lfu,none", *short, "--out", tmp_path)
    assert "no interval" in result.out
    assert result.out.endswith(f"{tmp_path / 'report.html'}\n")
    assert "no interval" in (tmp_path / "report.html").read_text()


def test_a_curve_is_the_manifests_or_else_its_few_scores():
    def drawn(*curves):
        scores = {"last": {"step": 9000, "cost": 0.5}, "before_rl": {"step": 0, "cost": 0.75}}
        manifest = read_manifest(find("generalist", MAIN_ENV))
        seeds = [manifest.model_copy(update={"scores": scores, "curve": c}) for c in curves]
        (plot,) = learning_plots({"run": seeds})
        return dict(zip(plot.panel.own_x["run"], plot.panel.series["run"], strict=True))

    curve = [[1000, 1], [2000, 0.5], [4000, 0.25]]
    assert drawn([]) == {0: 0.75, 9: 0.5}
    assert drawn(curve) == {1: 1, 2: 0.5, 4: 0.25}
    assert drawn(curve, [[1000, 2], [4000, 0.75]]) == {1: 1.5, 4: 0.5}


def test_the_first_releases_curve_comes_from_its_logs(tmp_path):
    with SummaryWriter(tmp_path / "logs") as logs:
        for step in (1, 2, 4):
            logs.add_scalar("validation/cost", 1 / step, step)
    manifest = read_manifest(find("npg", MAIN_ENV)).model_copy(update={"curve": []})
    assert with_logged_curve(manifest, tmp_path).curve == [[1, 1], [2, 0.5], [4, 0.25]]


def test_a_column_that_only_some_values_of_a_sweep_have_stays_under_its_heading(tmp_path):
    sweep = {"wire_neighbours": [0, 2]}
    found = training.evaluate(["lru"], episodes=2, out=tmp_path, sweep=sweep, horizon=3)
    rows = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    wired = found["runs"][1]["policies"]["lru"]["wire_hit_ratio"]
    assert [row["wire_hit_ratio"] for row in rows] == ["", str(wired)]
