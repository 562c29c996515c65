"""Frames restored together, beside each restored alone and ffmpeg's `delogo`."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import inpaint
from benchmarks.common import parser, publish, table
from inpaint.arrays import damage_box
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.metrics import decibels


def clip_masks(shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Random loss and scratches that are new in each frame, a logo that stays, and a box that crosses the frame."""
    count, height, width = shape[:3]
    masks = {
        kind: np.array([generate(kind, (height, width), 1, MaskOptions(seed=at))[..., 0] for at in range(count)])
        for kind in ("random", "scratch")
    }
    masks["logo"], masks["moving"] = np.zeros((2, count, height, width), bool)
    masks["logo"][:, 20:48, 30:86] = True
    for at, frame in enumerate(masks["moving"]):
        frame[height // 3 : height // 3 + 50, 10 + 4 * at : 45 + 4 * at] = True
    return masks


def psnr(restored: np.ndarray, truth: np.ndarray, where: np.ndarray) -> float:
    return decibels(255**2, float(np.mean((restored[where] - truth[where].astype(float)) ** 2)))


def row(name: str, truth: np.ndarray, missing: np.ndarray, scored: np.ndarray) -> list[str]:
    alone, together = (inpaint.restore_frames(truth, missing, neighbours=each) for each in (0, 4))
    scores = [psnr(each.image, truth, scored) for each in (alone, together)]
    return [name, f"{scores[0]:.1f}", f"**{scores[1]:.1f}**", f"{together.seconds / alone.seconds:.1f}×"]


def delogo(frames: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Its box has a known border of one pixel."""
    (rows, columns), raw = damage_box(missing[0, ..., None]), ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    box = (
        f"x={columns.start - 1}:y={rows.start - 1}:w={columns.stop - columns.start + 2}:h={rows.stop - rows.start + 2}"
    )
    size, filters = f"{frames.shape[2]}x{frames.shape[1]}", f"format=yuv444p,delogo={box}"
    command = ["ffmpeg", "-v", "error", *raw, "-s", size, "-i", "-", "-vf", filters, *raw, "-"]
    return np.frombuffer(subprocess.check_output(command, input=frames.tobytes()), np.uint8).reshape(frames.shape)


def main() -> None:
    given, rows = parser(__doc__, data=True).parse_args(), []
    for name in ("news", "tennis"):
        truth = tifffile.imread(given.data / "clips" / f"{name}.tif")[:30]
        masks = clip_masks(truth.shape)
        rows += [row(f"{name}, {kind}", truth, missing, missing) for kind, missing in masks.items()]
    peer, ours = delogo(truth, masks["logo"]), inpaint.restore_frames(truth, masks["logo"]).image
    rows.append(["tennis, logo, ffmpeg's `delogo`", f"{psnr(peer, truth, masks['logo']):.1f}", "", ""])
    sheet = Path(tempfile.mkdtemp()) / "truth-delogo-auto.png"
    Image.fromarray(np.vstack([np.hstack(each[3::6, :80, :140]) for each in (truth, peer, ours)])).save(sheet)
    print(f"The logo side by side: {sheet}")
    truth = tifffile.imread(given.data / "clips/news.tif")
    lost = np.random.default_rng(0).random(truth.shape) < 0.9
    rows.append(row("news, 90% of samples", truth, lost, np.ones_like(lost)))
    publish("quality.md", "clips", table(["", "Frame by frame", "Together", "Time"], rows), given.write)


if __name__ == "__main__":
    main()
