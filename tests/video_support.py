"""Making and judging videos with the system's ffmpeg and ffprobe."""

import json
import subprocess
from pathlib import Path

import numpy as np
from support import panning

SMOOTH = "-m", "smooth"
RECT = "--mask", "rect:36,24,20,20"


def ffmpeg(*arguments):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True, capture_output=True).stdout


def probe(path, *entries):
    command = ["ffprobe", "-v", "error", "-of", "json", *entries, path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def encode(name, *options, frames=None):
    Path("raw").write_bytes((panning() if frames is None else frames).tobytes())
    ffmpeg("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "96x72", "-r", 10, "-i", "raw", *options, name)
    return name


def decode(name, format):
    return np.frombuffer(
        ffmpeg("-noautorotate", "-i", name, "-vsync", 0, "-f", "rawvideo", "-pix_fmt", format, "-"), np.uint8
    )


def lossless(name, frames):
    return encode(name, "-c:v", "ffv1", "-pix_fmt", "bgr0", frames=frames)


def rgb(name):
    return decode(name, "rgb24").reshape(-1, 72, 96, 3)


def frame_times(name):
    frames = probe(name, "-select_streams", "v:0", "-show_entries", "frame=pts_time")["frames"]
    return np.array([float(each["pts_time"]) for each in frames])


def picture_stream(name):
    return probe(name, "-select_streams", "v:0", "-show_streams")["streams"][0]


def psnr(first, second):
    return 10 * np.log10(255**2 / max(np.mean((first.astype(float) - second) ** 2), 1e-9))
