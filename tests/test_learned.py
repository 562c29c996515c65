"""The `learned` extra, with the real models. These tests skip without it, or if the weights were never downloaded."""

import importlib.util
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
from paint_support import ask, saved, shown, take
from scipy import ndimage
from support import damaged, holes, load, photo, psnr_missing, sample, save
from video_support import encode, lossless, rgb

import inpaint
from inpaint.batch import runner
from inpaint.batch.sequences import Runs
from inpaint.models import hub


def are_at_hand():
    if not importlib.util.find_spec("huggingface_hub") or not hub.has_extra():
        return False
    from huggingface_hub import try_to_load_from_cache

    every = hub.SEGMENTER, hub.DETECTOR, hub.AUTOENCODER
    return all(try_to_load_from_cache(each.name, "model.safetensors", revision=each.revision) for each in every)


pytestmark = [pytest.mark.learned, pytest.mark.skipif(not are_at_hand(), reason="needs the learned extra's models")]
GROUND = np.hstack([sample("coffee")[-72:, :48], sample("coffee")[-72:, 47::-1]]) // 2


def ball_clip(places, post=False):
    """A green ball at these columns, which may pass behind a post; and where it shows."""
    y, x = np.indices((72, 96))
    is_post = post & (abs(x - 48) < 12)
    balls = np.array([(np.hypot(y - 36, x - at) < 9) & ~is_post for at in places])
    scene = np.where(is_post[..., None], np.uint8([200, 200, 220]), GROUND)
    return np.where(balls[..., None], np.uint8([40, 220, 60]), scene), balls


def is_outlined(mask, truth, margin=6):
    return mask[truth].all() and not mask[~ndimage.binary_dilation(truth, iterations=margin)].any()


def test_a_small_object_in_a_large_picture_is_taken_whole_with_a_margin():
    y, x = np.indices((1500, 2000))
    ball = np.hypot(y - 1100, x - 300) < 30
    image = np.where(ball[..., None], np.uint8([230, 200, 40]), np.dstack([y // 30, x // 30, 120 + y // 20]))
    found = inpaint.find_damage(image.astype(np.uint8), "object:15%,-400")
    assert is_outlined(found, ndimage.binary_dilation(ball, iterations=2))


def test_a_name_takes_every_one_and_the_record_names_the_models(run):
    person = np.asarray(sample("astronaut"))[::2, ::2]
    image = np.hstack([person, np.full((len(person), 100, 3), 90, np.uint8), person[:, ::-1]])
    record = run(save("in.png", image), "--mask", "object:person", "-m", "smooth", "--save-mask", "m.png")
    mask, (y, x) = load("m.png") > 0, (np.array(person.shape[:2]) * (0.25, 0.44)).astype(int)
    assert mask[y, x] and mask[y, -x] and not mask[:, image.shape[1] // 2].any()
    assert [(each["name"], len(each["revision"])) for each in record["models"]] == [
        (hub.DETECTOR.name, 40), (hub.SEGMENTER.name, 40),
    ]  # fmt: skip
    record = run("in.png", "--mask", "object:giraffe")
    assert "No such object" in record["warnings"][0] and np.array_equal(load("in_restored.png"), image)


@pytest.mark.programs
def test_an_object_is_followed_from_the_range_s_start_behind_a_post_and_until_a_cut(run):
    frames, balls = ball_clip([12, 12, 22, 32, 48, 48, 66, 76], post=True)
    after_cut = np.where(balls[-1, ..., None], frames[-1], sample("astronaut")[:72, 60:156])
    arguments = lossless("in.mkv", np.array([*frames, after_cut])), "--from", 0.1
    record = run(*arguments, "--mask", "object:12,36", "--save-mask", "m.tif")
    masks = tifffile.imread("m.tif") > 0
    assert all(map(is_outlined, masks[1:8], balls[1:])) and not masks[[0, 8]].any()
    assert any("cut before frame 9" in each for each in record["warnings"])
    assert "models" not in run(*arguments, "--mask", "m.tif", "-o", "again.mkv")
    assert np.array_equal(rgb("again.mkv"), rgb("in_restored.mkv"))


def test_someone_who_enters_later_is_taken_from_the_start(run):
    person, scene = sample("astronaut")[::3, ::3], ndimage.zoom(GROUND, (3, 4, 1), order=1)
    canvas = np.array([np.hstack([scene, scene[:, : person.shape[1]]])] * 4)
    for at in range(1, 4):
        canvas[at, -len(person) :, 384 - at * person.shape[1] // 3 :][:, : person.shape[1]] = person
    tifffile.imwrite("in.tif", canvas[:, :, :384], photometric="rgb")
    run("in.tif", "--mask", "object:person", "-m", "smooth", "--save-mask", "m.tif")
    shares = (tifffile.imread("m.tif") > 0).mean(axis=(1, 2))
    assert shares[0] == 0 and 0.01 < shares[1:].min() < shares.max() < 0.2


def test_a_sequence_is_followed_across_its_runs(cli, monkeypatch):
    monkeypatch.setattr("inpaint.batch.sequences.run_start", lambda place: place // 2 * 2)
    # The workers get the masks, and must need no model.
    monkeypatch.setattr(runner, "Runs", lambda *jobs: monkeypatch.setenv("INPAINT_MODELS", "none") or Runs(*jobs))
    frames, balls = ball_clip([24, 32, 40, 48])
    Path("frames").mkdir()
    for at, frame in enumerate(frames):
        save(f"frames/{at}.png", frame)
    arguments = "--mask", "object:14,26,20,20", "-m", "smooth", "-o", "out", "--save-mask", "masks"
    assert cli("run", "frames", "--sequence", *arguments).status == 0
    assert all(is_outlined(load(f"masks/{at}_mask.png") > 0, ball) for at, ball in enumerate(balls))


@pytest.mark.programs
def test_clicks_on_the_page_add_take_away_and_are_followed_both_ways(serve):
    def selected(*steps, frame):
        ((layer,),) = take(server, *steps, frame=frame)["rounds"]
        return shown(server, layer["name"])[..., 3] > 0

    frames, balls = ball_clip([14, 24, 34])
    frames[:, 50:66, 70:86] = 250, 250, 0
    server, click = serve(lossless("in.mkv", frames)), {"tool": "object", "view": [0, 0, 96, 72]}
    assert ask(server, "encode", click | {"frame": 1}) == (200, {})
    both = selected(click | {"points": [24, 36]}, click | {"points": [87, 67, 69, 49]}, frame=1)
    assert both[36, 24] and both[58, 78]
    assert len({take(server, {"tool": "reading"}, frame=1)["rounds"][0][0]["name"] for _ in range(4)}) == 3
    assert is_outlined(selected(click | {"points": [69, 49, 87, 67], "removes": True}, frame=1), balls[1])
    assert is_outlined(selected(frame=0), balls[0])
    assert "--mask in_mask.tif" in saved(server, take(server))["commands"][0]
    assert all(map(is_outlined, tifffile.imread("in_mask.tif") > 0, balls))


def test_a_shape_that_occurs_once_is_finished():
    image = sample("coffee")[:220, 90:330]
    y, x = np.indices(image.shape[:2])
    missing = np.hypot(y - 70, x - 50) < 34
    plain, learned = (inpaint.restore(damaged(image, missing), missing, each) for each in ("auto", "learned"))
    other = inpaint.restore(damaged(image, missing, 0), missing, "learned")
    assert psnr_missing(learned.image, image, missing) > psnr_missing(plain.image, image, missing) + 1
    assert np.array_equal(other.image, learned.image) and np.array_equal(other.image[~missing], image[~missing])
    blurred = inpaint.restore(image[..., 1], missing, "learned", texture=False)
    assert psnr_missing(blurred.image, image[..., 1], missing) > 20 and "exemplar" not in blurred.params["used"]
    assert "layout" in blurred.params["used"]


def test_thin_damage_gets_what_auto_gives_it():
    missing = holes((48, 64))
    assert np.array_equal(*(inpaint.restore(photo(), missing, each).image for each in ("auto", "learned")))


@pytest.mark.programs
def test_a_video_s_unseen_part_gets_a_layout_from_its_true_colours(run, monkeypatch):
    from inpaint.solvers.learned import layout

    frame = sample("coffee")[:216:3, :288:3]
    monkeypatch.setattr(layout, "predict_hidden", spy := Mock(wraps=layout.predict_hidden))
    name = encode("in.mp4", "-pix_fmt", "yuv420p", "-crf", 5, frames=np.array([frame] * 3))
    assert "layout" in run(name, "--mask", "rect:20,20,44,40", "-m", "learned")["params"]["used"]
    means = np.mean([each.args[0].mean(axis=(0, 1)) for each in spy.call_args_list], axis=0)
    assert means == pytest.approx(frame[5:, 5:80].mean(axis=(0, 1)), abs=20)


def test_it_says_when_the_model_is_not_used():
    heights = 1000 + photo()[..., 0].astype(np.float32)
    assert "content=photo" in inpaint.restore(heights, holes((48, 64)), "learned").warnings[0]


def test_a_folder_of_the_user_s_is_used_and_a_broken_file_is_named(cli, monkeypatch):
    from inpaint.models.autoencoder import NETWORK

    real, own = hub.AUTOENCODER.folder(), Path("models/vit-mae-base")
    monkeypatch.setenv("INPAINT_MODELS", "models"), monkeypatch.setattr(NETWORK, "_model", None)
    arguments = "run", save("in.png", photo()), "--mask", "rect:5,5,9,9", "-m", "learned"
    cli(*arguments).fails(1, str(own), "model.safetensors")
    own.mkdir(parents=True), (own / "config.json").symlink_to(real / "config.json")
    (own / "model.safetensors").write_bytes(b"cut off")
    cli(*arguments).fails(1, "damaged", str(own))
    (own / "model.safetensors").unlink(), (own / "model.safetensors").symlink_to(real / "model.safetensors")
    assert cli(*arguments, "--json").records[0]["models"][0]["folder"] == str(own)


def test_a_download_is_announced_and_its_failure_is_one_line(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("huggingface_hub.hf_hub_download", Mock(side_effect=[FileNotFoundError, ConnectionError]))
    outcome = cli("run", save("a.png", photo()), save("b.png", photo()), "--mask", "object:5,5")
    notice, error = outcome.err.splitlines()
    assert "156 MB" in notice and "Apache-2.0" in notice and "INPAINT_MODELS" in error and outcome.status == 1
