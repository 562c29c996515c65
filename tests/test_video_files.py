"""The video files that people have: their codecs, clocks, sound and tags."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import LOGO, panning
from video_support import RECT, SMOOTH, decode, encode, ffmpeg, frame_times, picture_stream, probe, psnr, rgb

from inpaint.files.codecs.boxes import read_boxes, write_boxes
from inpaint.files.sources import open_source

pytestmark = pytest.mark.programs
JOB = *RECT, *SMOOTH
# Silent but for a tone that starts 0.4 s in.
BEEP = "-f", "lavfi", "-i", "aevalsrc=if(between(t\\,0.4\\,0.6)\\,sin(3000*t)/2):d=0.8:s=48000"
PAL = "-vf", "fps=25"
DV = "-s", "720x480", "-r", "30000/1001", "-pix_fmt", "yuv411p", "-ac", 2, "-t", 0.7


def beep_time(name):
    """In seconds from the first picture, as a player has it."""
    found = probe(name, "-select_streams", "a", "-show_entries", "frame=pts_time,nb_samples:stream=sample_rate")
    frames, rate = found["frames"], int(found["streams"][0]["sample_rate"])
    sound = np.frombuffer(ffmpeg("-i", name, "-map", "0:a", "-ac", 1, "-f", "f32le", "-"), np.float32)
    times = []
    for each in frames:
        start = float(each["pts_time"]) if "pts_time" in each else times[-1] + 1 / rate
        times += list(start + np.arange(each["nb_samples"]) / rate)
    return times[np.argmax(np.abs(sound) > 0.2)] - frame_times(name)[0]


@pytest.mark.parametrize(
    ("name", "options", "output", "is_copied"),
    [
        ("in.wmv", ("-c:a", "wmav2"), "out.mkv", False),
        ("in.3g2", ("-c:v", "mpeg4", "-c:a", "aac"), "out.mp4", True),
        ("in.vob", (*PAL, "-c:a", "pcm_dvd"), "out.mkv", False),
        ("in.vob", (*PAL, "-c:a", "ac3"), "out.mp4", True),
        ("in.avi", ("-c:a", "adpcm_ima_wav"), "out.mp4", False),
        ("in.mov", ("-c:a", "pcm_mulaw", "-ar", 8000), "out.webm", False),
        ("in.ts", ("-c:v", "libx264", "-c:a", "aac", "-output_ts_offset", 30_000), "out.mkv", True),
        ("in.dv", DV, "out.mp4", False),
        ("in.avi", ("-c:a", "libmp3lame"), "out.mkv", True),  # its clock ticks once for each packet
        ("in.avi", ("-c:a", "ac3"), "out.mp4", True),
        ("in.mkv", ("-c:a", "truehd", "-strict", -2, "-ac", 2), "out.mkv", True),  # packets shorter than a tick
    ],
)
def test_sound_stays_in_step_and_is_copied_where_it_can_be(run, name, options, output, is_copied):
    record = run(encode(name, *BEEP, *options), *JOB, "-o", output)
    assert any("audio was encoded again" in each for each in record["warnings"]) != is_copied
    assert beep_time(output) == pytest.approx(beep_time(name) if name != "in.vob" else 0.4, abs=0.025)
    count = len(probe(name, "-select_streams", "v", "-show_entries", "frame=width")["frames"])
    assert len(frame_times(output)) == count and float(probe(output, "-show_format")["format"]["duration"]) < 1


@pytest.mark.parametrize(("codec", "output"), [("s16le", "out.mp4"), ("s24le", "out.mov"), ("u8", "out.mov")])
def test_uncompressed_sound_keeps_its_gap(run, codec, output):
    gap = "-af", "aselect=not(between(t\\,0.1\\,0.3))"
    encode("in.mkv", *BEEP, *gap, "-c:a", f"pcm_{codec}")
    assert beep_time(run("in.mkv", *JOB, "-o", output)["output"]) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize(("name", "codec"), [("in.avi", "libxvid"), ("in.avi", "mpeg4"), ("in.h264", "libx264")])
def test_frames_whose_times_are_not_stored_come_in_order_and_evenly(run, name, codec):
    output = run(encode(name, "-c:v", codec, "-bf", 2, "-pix_fmt", "yuv420p", frames=panning(12)), *JOB)["output"]
    before, after = (decode(each, "gray").reshape(-1, 72, 96)[:, ~LOGO] for each in (name, output))
    assert np.abs(before.astype(int) - after).max() <= 3 and frame_times(output) == pytest.approx(
        np.arange(len(after)) / 10
    )


def test_a_clock_that_is_reset_goes_on(run):
    parts = [
        encode("part.ts", *BEEP, *PAL, "-output_ts_offset", at) and Path("part.ts").read_bytes() for at in (500, 20)
    ]
    Path("in.ts").write_bytes(b"".join(parts))
    times = frame_times(run("in.ts", *JOB, "-o", "out.mp4")["output"])
    assert len(times) >= 38 and np.diff(times) == pytest.approx(0.04, abs=0.03)


def test_sound_from_before_a_reset_may_come_after_it(run):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=96x72:d=2", "-f", "lavfi", "-i", "sine=d=2:r=48000", "-c:a", "ac3", "a.ts")
    Path("in.ts").write_bytes(2 * Path("a.ts").read_bytes())
    times = frame_times(run("in.ts", *JOB)["output"])
    assert len(times) >= 98 and np.diff(times).max() < 0.2


@pytest.mark.parametrize("codec", ["aac", "pcm_s16le", "ac3"])
def test_a_trimmed_video_keeps_all_its_sound(run, codec):
    """Newer players skip as much sound as the header calls its lead-in, and count that in the length."""
    ffmpeg("-ss", 0.35, "-i", encode("whole.mov", *BEEP, "-c:a", codec), "-c", "copy", "in.mov")
    stream = probe(output := run("in.mov", *JOB)["output"], "-show_format")["format"]
    assert float(stream["duration"]) < 0.65 and beep_time(output) == pytest.approx(beep_time("in.mov"), abs=0.025)


def test_white_stays_white_from_five_bits(run):
    encode("in.avi", "-c:v", "rawvideo", "-pix_fmt", "rgb555le", frames=np.full_like(panning(2), 255))
    assert (rgb(run("in.avi", *JOB)["output"]) == 255).all()


@pytest.mark.parametrize("output", ["out.mp4", "out.webm"])
def test_subtitles_keep_their_words_and_show_no_codes(run, output):
    Path("cues.srt").write_text("1\n00:00:00,100 --> 00:00:00,500\n{\\an8}A & <i>B</i> 1 < 2\n")
    run(encode("in.mkv", "-i", "cues.srt", "-c:s", "copy"), *JOB, "-o", output)
    assert b"\nA & B 1 < 2\n" in ffmpeg("-i", output, "-f", "srt", "-").replace(b"\r", b"")


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_fields_of_an_odd_height_as_in_ntsc(run, output):
    encode("in.ts", "-vf", "fps=25,crop=96:70:0:0", "-flags", "+ildct+ilme", "-top", 0, frames=panning(2))
    run("in.ts", *JOB, "-o", output)
    frames = probe(output, "-show_entries", "frame=interlaced_frame,top_field_first")["frames"]
    assert {(each["interlaced_frame"], each["top_field_first"]) for each in frames} == {(1, 0)}
    before, after = (decode(each, "rgb24").reshape(-1, 70, 96, 3)[:, :20] for each in ("in.ts", output))
    assert psnr(before, after) > 30


def test_floating_point_samples_cost_a_warning(run):
    encode("in.mov", "-pix_fmt", "gbrpf32le", "-c:v", "exr", frames=panning(2))
    assert "floating-point" in run("in.mov", *JOB)["warnings"][0]


def test_a_lost_packet_costs_a_warning(run):
    whole = Path(encode("in.ts", *BEEP, *PAL, "-q:v", 2)).read_bytes()
    middle = len(whole) // 188 // 3 * 188
    Path("in.ts").write_bytes(whole[:middle] + whole[middle + 188 :])
    record = run("in.ts", *JOB)
    assert "damaged" in record["warnings"][0] and len(frame_times(record["output"])) >= 18


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("top_first", [0, 1])
def test_the_same_field_stays_first(run, output, top_first):
    run(encode("in.ts", *PAL, "-flags", "+ildct+ilme", "-top", top_first, frames=panning(2)), *JOB, "-o", output)
    frames = probe(output, "-show_entries", "frame=interlaced_frame,top_field_first")["frames"]
    assert {(each["interlaced_frame"], each["top_field_first"]) for each in frames} == {(1, top_first)}


def test_prores_keeps_its_alpha_in_a_form_that_older_players_decode(run):
    veil = "-vf", "format=rgba,geq=r=r(X\\,Y):g=g(X\\,Y):b=b(X\\,Y):a=2*X"
    encode("in.mov", *veil, "-c:v", "prores_ks", "-profile:v", 4, "-pix_fmt", "yuva444p10le", frames=panning(2))
    before, after = (decode(each, "yuva444p").reshape(8, 72, 96) for each in ("in.mov", run("in.mov", *JOB)["output"]))
    assert np.abs(before.astype(int) - after)[:, ~LOGO].max() <= 1 and np.ptp(after[3]) > 150


def test_grey_is_not_tagged_as_rgb(run):
    output = run(encode("in.mov", "-c:v", "png", "-pix_fmt", "gray", frames=panning(2)), *JOB)["output"]
    assert picture_stream(output).get("color_space") != "gbr"


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_thousands_of_frames_a_second(run, output):
    encode("in.mov", "-vf", "settb=1/5000,setpts=N", "-r", 5000, "-c:v", "mjpeg")
    warnings, times = run("in.mov", *JOB, "-o", output)["warnings"], frame_times(output)
    assert len(times) == 8 and (
        "millisecond" in warnings[0] if "mkv" in output else times[-1] == pytest.approx(7 / 5000)
    )


def test_a_phone_s_tags_and_xmp_are_kept(run):
    keys = {"com.apple.quicktime.make": "Acme", "com.apple.quicktime.location.ISO6709": "+12.34-045.67/", "title": "Tü"}
    tags = [word for name, text in keys.items() for word in ("-metadata", f"{name}={text}")]
    encode("in.mov", *tags, "-movflags", "use_metadata_tags", "-pix_fmt", "yuv420p", frames=panning(2))
    subprocess.run(["exiftool", "-q", "-XMP-dc:Creator=An artist", "in.mov"], check=True)
    assert len(run("in.mov", *JOB, "-o", "out.mp4")["warnings"]) == 1
    assert keys.items() <= probe("out.mp4", "-show_format")["format"]["tags"].items()
    assert subprocess.check_output(["exiftool", "-s3", "-Keys:Make", "-XMP:Creator", "out.mp4"]) == b"Acme\nAn artist\n"


def with_boxes(body, extra, path=(b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")):
    """An MP4 of one track, with more boxes in the description of its pictures."""
    if not path:
        return body[:8] + write_boxes((kind, inner + write_boxes(extra)) for kind, inner in read_boxes(body[8:]))
    boxes = read_boxes(body)
    return write_boxes(
        (kind, with_boxes(inner, extra, path[1:]) if kind == path[0] else inner) for kind, inner in boxes
    )


def side_data(name):
    """Of the stream and its first frame, by kind."""
    found = probe(name, "-select_streams", "v", "-show_streams", "-show_frames")
    lists = (each.get("side_data_list", []) for each in (found["frames"][0], found["streams"][0]))
    return {each["side_data_type"]: each for side in lists for each in side}


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.webm"])
def test_360_and_stereo_tags_are_kept(run, output):
    sphere = [(b"prhd", struct.pack(">4i", 0, 30 << 16, 0, 0)), (b"equi", bytes(20))]
    boxes = [(b"st3d", bytes(4) + b"\1"), (b"sv3d", write_boxes([(b"svhd", bytes(5)), (b"proj", write_boxes(sphere))]))]
    path = Path(encode("in.mp4", "-pix_fmt", "yuv420p", "-metadata:s:v", "handler_name=Lens", frames=panning(2)))
    path.write_bytes(with_boxes(path.read_bytes(), boxes))
    assert not any("Not carried" in each for each in run(path, *JOB, "-o", output)["warnings"])
    kept = side_data(output)
    assert (kept["Spherical Mapping"]["yaw"], kept["Stereo 3D"]["type"]) == (30, "top and bottom")
    assert picture_stream(output).get("sample_aspect_ratio", "1:1") == "1:1"


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_hdr_levels_colour_tags_and_chroma_siting_are_kept(run, output):
    levels = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=900,300"
    tags = "-color_primaries", "bt2020", "-color_trc", "smpte2084", "-colorspace", "bt2020nc"
    hevc = "-c:v", "libx265", "-x265-params", f"{levels}:chromaloc=2:log-level=none", "-pix_fmt", "yuv420p10le"
    encode("in.mkv", *hevc, *tags, "-metadata:s:v", "title=Main", frames=panning(2))
    assert not any("Not carried" in each for each in run("in.mkv", *JOB, "-o", output)["warnings"])
    for key in ("pix_fmt", "color_primaries", "color_transfer", "color_space", "chroma_location"):
        assert picture_stream(output)[key] == picture_stream("in.mkv")[key]
    kept = side_data(output)
    display = {
        key: np.divide(*map(int, text.split("/")))
        for key, text in kept["Mastering display metadata"].items()
        if "/" in text
    }
    assert [
        display[key] for key in ("red_x", "green_y", "blue_x", "white_point_y", "min_luminance", "max_luminance")
    ] == pytest.approx([0.68, 0.69, 0.15, 0.329, 0.005, 1000])
    assert kept["Content light level metadata"]["max_average"] == 300
    assert output == "out.mp4" or picture_stream(output)["tags"]["title"] == "Main"


def test_a_clean_aperture_is_kept(run):
    path = Path(encode("in.mov", "-pix_fmt", "yuv420p", frames=panning(2)))
    path.write_bytes(with_boxes(path.read_bytes(), [(b"clap", struct.pack(">8i", 88, 1, 64, 1, 0, 1, 0, 1))]))
    for output, tag, value in (("out.mp4", "-CleanApertureWidth", b"88\n"), ("out.mkv", "-CropLeft", b"4\n")):
        run(path, *JOB, "-o", output)
        assert subprocess.check_output(["exiftool", "-s3", tag, output]) == value


def test_embedded_captions_are_kept_or_named(run):
    whole = Path(encode("in.h264", "-pix_fmt", "yuv420p", "-bf", 0, frames=panning(2))).read_bytes()
    words = b"\xb5\x001GA94\x03\x41\xff\xfc\xc8\xe9\xff"
    Path("in.h264").write_bytes(
        whole.replace(b"\0\0\x01\x65", b"\0\0\x01\x06\x04\x0e" + words + b"\x80\0\0\x01\x65", 1)
    )
    assert "captions" in run("in.h264", *JOB)["warnings"][0]
    assert len(run("in.h264", *JOB, "-o", "out.mp4")["warnings"]) == 1 and "ATSC A53" in " ".join(side_data("out.mp4"))


@pytest.mark.parametrize("output", ["out.mp4", "out.webm"])
def test_a_compressed_output_is_about_the_size_of_its_source(run, output):
    encode("in.mp4", "-vf", "scale=288:216", "-pix_fmt", "yuv420p", "-crf", 24, frames=panning(40, speed=2, noise=3))
    run("in.mp4", "--mask", "rect:0,0,16,16", *SMOOTH, "-o", output)
    before, after = (decode(each, "yuv420p").reshape(40, -1)[:, 288 * 16 : 288 * 216] for each in ("in.mp4", output))
    assert Path(output).stat().st_size < 1.5 * Path("in.mp4").stat().st_size and psnr(before, after) > 38


def test_a_source_with_bits_to_spare_gets_the_default_quality(run):
    encode("in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv420p")
    plain, asked = (rgb(run("in.mkv", *JOB, "-o", "out.mp4", *more)["output"]) for more in ((), ("--quality", 80)))
    assert np.array_equal(plain, asked)


def test_a_long_pause_in_one_stream_is_no_reset_of_the_clock(run):
    sound = (
        "-f",
        "lavfi",
        "-i",
        "aevalsrc=gte(t\\,70)*sin(3000*t)/2:d=71:s=16000",
        "-af",
        "aselect=not(between(t\\,1\\,69))",
    )
    ffmpeg(
        "-f", "lavfi", "-i", "testsrc2=s=96x72:r=1/4:d=72", *sound, "-c:v", "libx264", "-bf", 0, "-c:a", "aac", "in.ts"
    )
    assert beep_time(run("in.ts", *JOB)["output"]) == pytest.approx(70, abs=0.2)


def test_subtitles_that_overlap_keep_their_times(run):
    cues = ((0, 600, "Sign"), (200, 400, "Hello"), (500, 700, "Bye"))
    Path("words.srt").write_text("".join(f"1\n00:00:00,{a:03} --> 00:00:00,{b:03}\n{text}\n\n" for a, b, text in cues))
    encode("in.mkv", "-i", "words.srt", "-c:s", "srt", "-pix_fmt", "yuv420p")
    shown = ffmpeg("-i", run("in.mkv", *JOB, "-o", "out.mp4")["output"], "-f", "webvtt", "-").decode().replace("\r", "")
    assert "00:00.200 --> 00:00.400\nSign\nHello\n" in shown and "00:00.600 --> 00:00.700\nBye" in shown
    assert b"00:00.500 --> 00:00.700\nBye" in ffmpeg(
        "-i", run("in.mkv", *JOB, "-o", "out.webm")["output"], "-f", "webvtt", "-"
    )


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_a_last_frame_that_is_held_stays_as_long(run, output):
    ffmpeg("-i", encode("in.gif", "-final_delay", 300), "-c", "copy", "in.mov")
    run("in.mov", *JOB, "-o", output)
    assert float(probe(output, "-show_format")["format"]["duration"]) == pytest.approx(3.7, abs=0.05)


def test_a_recording_that_turns_interlaced_draws_a_warning(run):
    parts = [Path(encode("part.ts", *PAL, "-flags", each)).read_bytes() for each in ("-ildct", "+ildct+ilme")]
    Path("in.ts").write_bytes(b"".join(parts))
    assert any("20 frames are interlaced" in each for each in run("in.ts", *JOB)["warnings"])


@pytest.mark.parametrize(("format", "channels"), [("yuv420p10le", 4), ("yuva444p", 3), ("bgra", 1)])
def test_webm_takes_any_depth_alpha_and_channels(run, format, channels):
    encode("in.mov", *BEEP, "-ac", channels, "-c:a", "pcm_s16le", "-c:v", "ffv1", "-pix_fmt", format, frames=panning(2))
    warnings = " ".join(run("in.mov", *JOB, "-o", "out.webm")["warnings"])
    picture, sound = probe("out.webm", "-show_streams")["streams"]
    assert "transparency" not in warnings and sound["channels"] == channels
    assert "10" not in format or ("10" in picture["pix_fmt"]) != ("10 bits" in warnings)


def test_a_chapter_may_end_after_the_pictures(run):
    Path("chapters").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=3000\ntitle=All\n")
    assert run(encode("in.mp4", "-i", "chapters", "-map_chapters", 1), *JOB)["frames"] == 8


@pytest.mark.parametrize("matrix", ["bt2020c", "ycgco"])
@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
def test_a_rare_colour_matrix_is_kept(run, matrix, output):
    encode("in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv444p12le", "-colorspace", matrix)
    run("in.mkv", *JOB, "-o", output)
    assert picture_stream(output)["color_space"] == matrix


def test_ycgco_is_shown_by_its_own_matrix(run):
    red, green, blue = 200, 100, 40
    planes = (red + 2 * green + blue) // 4, (2 * green - red - blue) // 4 + 128, (red - blue) // 2 + 128
    Path("raw").write_bytes(np.repeat(np.uint8(planes), 96 * 72).tobytes())
    raw = "-f", "rawvideo", "-pix_fmt", "yuv444p", "-s", "96x72", "-color_range", "pc", "-colorspace", "ycgco"
    ffmpeg(*raw, "-i", "raw", "-c:v", "ffv1", "in.mkv")
    with open_source(Path("in.mkv"), 10**6) as source:
        assert (source.sample.frames[0] == (red, green, blue)).all()


def test_a_palettes_transparency_is_kept(run):
    clear = "format=rgba,geq=r='r(X,Y)':g='g(X,Y)':b='b(X,Y)':a='255*lt(X,80)'"
    encode("in.mov", "-vf", f"{clear},split[a][b];[a]palettegen[p];[b][p]paletteuse", "-c:v", "png")
    alpha = decode(run("in.mov", *JOB)["output"], "rgba")[3::4].reshape(8, 72, 96)
    assert alpha[..., :80].min() == 255 and not alpha[..., 80:].any()


@pytest.mark.parametrize("output", ["out.mp4", "out.mov"])
def test_mp4_gets_only_standard_sound_and_whole_subtitle_headers(run, output):
    Path("s.srt").write_text("1\n00:00:00,000 --> 00:00:00,300\nHello\n")
    encode("in.mkv", *BEEP, "-i", "s.srt", "-c:v", "ffv1", "-c:a", "libvorbis", "-c:s", "srt")
    run("in.mkv", *JOB, "-o", output)
    _, sound, text = probe(output, "-show_streams")["streams"]
    assert sound["codec_name"] == "aac" and text["extradata_size"] >= 48 and b"ftab" in Path(output).read_bytes()
