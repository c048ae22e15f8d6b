import numpy as np
import pytest
from PIL import Image

from cache_envs.registry import MAIN_ENV, make_config
from training.policies.names import contender
from training.report import gif as render


def test_the_gif_has_a_frame_every_few_steps_and_one_for_the_last(cli, tmp_path):
    out = tmp_path / "new" / "episode.gif"
    arguments = ("--policy", "lfu", "--steps", 9, "--every", 3, "--set", "horizon=4")
    assert cli("render", *arguments, "--out", out).status == 0
    with Image.open(out) as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 2)
    assert list(out.parent.iterdir()) == [out]


def test_policies_side_by_side_meet_the_same_episode():
    twins = [contender("lfu", MAIN_ENV, {})] * 2
    (frame,) = render.frames(MAIN_ENV, make_config(MAIN_ENV), twins, steps=3, every=3)
    np.testing.assert_array_equal(*np.hsplit(frame, 2))


def test_the_episode_is_the_first_of_a_comparison(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(render, "picture", lambda scene: scene)
    monkeypatch.setattr(render, "encode_gif", lambda frames: scenes.extend(frames) or b"")
    scenes, common = [], ("--seed", 4, "--set", "horizon=6")
    assert not cli("render", "--policy", "lfu", *common, "--out", tmp_path / "a.gif").status
    compared = cli("compare", "--policies", "lfu", "--episodes", 2, *common, "--json")
    scene, result = scenes[-1], compared.json["policies"]["lfu"]
    assert scene.history[:, :3].sum() / 6 == pytest.approx(result["episode_costs"][0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--out", "file/x.gif"), "cannot write in the folder"),
        (("--out", "x.png"), "end the name with .gif"),
        (("--steps", 0), "from 1 to 500"),
        (("--every", 0), "1 or more"),
        (("--seed", -1), "seed cannot be"),
        (("--policy", "lfuu"), "did you mean 'lfu'"),
        (("--policy", "clairvoyant"), "sees the future"),
        (("--policy", "lru") * 4, "give 1 to 4"),
    ],
)
def test_mistakes_are_reported_before_the_run(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(render, "_play", lambda *_: pytest.fail("the episode was played"))
    (tmp_path / "file").touch()
    result = cli("render", "--policy", "lfu", "--out", "x.gif", *arguments)
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "x.gif").exists()
