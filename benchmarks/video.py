"""Whole commands from MP4 to MP4, beside ffmpeg's `delogo` with libx264 at its defaults. Linux only."""

import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.common import measure_command, parser, publish, run_measured, table

FFMPEG = ["ffmpeg", "-v", "error", "-y"]
CORNER, MIDDLE, SUBTITLES = (1120, 40, 120, 40), (580, 340, 120, 40), (320, 660, 640, 44)  # X, Y, W and H


def psnr_outside(source: Path, output: Path, box: tuple[int, ...]) -> float:
    """Of luma, with the box black in both."""
    hide = "drawbox={}:{}:{}:{}:black:fill".format(*box)
    graph = f"[0]{hide}[a];[1]{hide}[b];[a][b]psnr"
    command = ["ffmpeg", "-i", source, "-i", output, "-lavfi", graph, "-f", "null", "-"]
    return float(re.findall(r"PSNR y:([\d.]+)", subprocess.run(command, capture_output=True, text=True).stderr)[0])


def row(name: str, source: Path, kind: str, box: tuple[int, ...], folder: Path, repeats: int) -> list[str]:
    """The two programs take turns, and each counts with its shortest time."""
    outputs, peer, ours = (folder / "peer.mp4", folder / "ours.mp4"), [], []
    for _ in range(repeats):
        delogo = "-vf", "delogo={}:{}:{}:{}".format(*box), "-c:a", "copy"
        peer.append(measure_command([*FFMPEG, "-i", source, *delogo, outputs[0]])[1:])
        ours.append(run_measured(source, "--mask", f"{kind}:{','.join(map(str, box))}", "-o", outputs[1])[1:])
    (peer_time, peer_memory), (time, memory) = min(peer), min(ours)
    sizes = " / ".join(f"{each.stat().st_size / source.stat().st_size:.2f}" for each in outputs)
    scores = " / ".join(f"{psnr_outside(source, each, box):.1f}" for each in outputs)
    return [
        name,
        f"{peer_time:.1f} / {time:.1f}",
        f"**{time / peer_time:.1f}×**",
        f"{peer_memory:.0f} / {memory:.0f}",
        sizes,
        scores,
    ]


def speed(data: Path, folder: Path, repeats: int) -> str:
    bunny, large = data / "video/bigbuckbunny.mp4", folder / "large.mp4"
    run_measured(bunny, "--mask", "rect:8,8,16,16", "--to", 0.1, "-o", folder / "warm.mkv")  # compile, if need be
    subprocess.run([*FFMPEG, "-i", bunny, "-vf", "scale=3840:2160", "-preset", "veryfast", large], check=True)
    rows = [
        row("A 120×40 logo on the sky, 720p", bunny, "rect", CORNER, folder, repeats),
        row("The same on the figure, which moves", bunny, "rect", MIDDLE, folder, repeats),
        row("`captions:` on subtitles, 720p", data / "video/subtitled.mp4", "captions", SUBTITLES, folder, repeats),
        row("A 120×40 logo on the sky, 4K", large, "rect", (3600, 120, 120, 40), folder, 1),
        row("A 360×120 logo on the sky, 4K", large, "rect", tuple(3 * each for each in CORNER), folder, 1),
    ]
    return table(["ffmpeg / ours", "Seconds", "Time", "Peak MB", "Size over the source's", "dB outside the mask"], rows)


def memory(data: Path, folder: Path, repeats: int) -> str:
    peaks, loop = [], ["-stream_loop", "-1", "-i", data / "video/bigbuckbunny.mp4", "-an", "-vf", "crop=256:144:1000:0"]
    for count in (100, 10_000):
        subprocess.run([*FFMPEG, *loop, "-frames:v", str(count), "-preset", "ultrafast", folder / "in.mp4"], check=True)
        peaks.append(run_measured(folder / "in.mp4", "--mask", "rect:200,20,24,12", "-o", folder / "out.mp4")[2])
    return "On a 256×144 crop, the peak is {:.0f} MB for 100 frames and {:.0f} MB for 10,000.".format(*peaks)


def main() -> None:
    options = parser(__doc__, data=True)
    options.add_argument("--only", choices=("speed", "memory"))
    options.add_argument("--repeats", type=int, default=2)
    given = options.parse_args()
    for measure in (each for each in (speed, memory) if given.only in (None, each.__name__)):
        with tempfile.TemporaryDirectory() as folder:
            publish(
                "video.md", f"video-{measure.__name__}", measure(given.data, Path(folder), given.repeats), given.write
            )


if __name__ == "__main__":
    main()
