"""JPEG's blocks, and the pictures and notes that hide in its metadata."""

import shutil
import struct
import subprocess
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import INPAINT, damaged, holes, load, photo, save

import inpaint
from benchmarks import readers
from inpaint.files import jpeg_segments
from inpaint.files.codecs.jpeg import BLOCKS_CHANGED
from inpaint.files.codecs.jpeg.scans import ZIGZAG, Coefficients

jpeglib = pytest.importorskip("jpeglib")  # it has no wheel for some machines

MASK = holes(photo().shape)
QUICK = ("in.jpg", "--mask", "mask.png", "-m", "smooth", "--grow", 1)
XMP = b"http://ns.adobe.com/xap/1.0/\0"


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


def jpeg_of(pixels, **options):
    Image.fromarray(pixels).save(buffer := BytesIO(), "JPEG", **options)
    return buffer.getvalue()


def write(*segments, after=b""):
    content = jpeg_of(damaged(photo(), MASK), quality=92)
    notes = b"".join(bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments)
    Path("in.jpg").write_bytes(content[:20] + notes + content[20:] + after)


def exif_block():
    """A description, a Canon maker note with an offset from the block's start, and a thumbnail."""
    thumbnail = jpeg_of(damaged(photo(), MASK), quality=90)

    def directory(entries, following=0):
        return (
            struct.pack("<H", len(entries))
            + b"".join(struct.pack("<HHII", *each) for each in entries)
            + struct.pack("<I", following)
        )

    first = directory([(270, 2, 4, int.from_bytes(b"cup\0", "little")), (271, 2, 6, 50), (34665, 4, 1, 56)], 122)
    note = directory([(6, 2, 18, 104)]) + b"IMG:a made camera\0"
    camera = directory([(34855, 4, 1, 400), (37500, 7, len(note), 86)])
    second = directory([(513, 4, 1, 152), (514, 4, 1, len(thumbnail))])
    return b"Exif\0\0II*\0\x08\0\0\0" + first + b"Canon\0" + camera + note + second + thumbnail


@pytest.mark.parametrize(
    ("mode", "options"),
    [("RGB", {"subsampling": each}) for each in range(3)]
    + [("RGB", {"progressive": True}), ("RGB", {"keep_rgb": True}), ("L", {"restart_marker_rows": 1}), ("CMYK", {})],
)
def test_only_the_blocks_under_the_mask_change(run, mode, options):
    missing = holes((45, 61))
    missing[-2:, -3:] = True
    save("mask.png", missing)
    Image.fromarray(damaged(photo(45, 61), missing)).convert(mode).save("in.jpg", quality=90, **options)
    assert "blocks" in run(*QUICK[:-2], "-o", "out.jpg")["warnings"][0]
    before, after = (jpeglib.read_dct(name) for name in ("in.jpg", "out.jpg"))
    for name, sampling in zip(("Y", "Cb", "Cr", "K"), before.samp_factor, strict=False):
        side = 8 * before.samp_factor[0] // sampling
        touched = np.zeros(getattr(before, name).shape[:2], bool)
        touched[tuple((np.argwhere(missing) // side).T)] = True
        assert np.array_equal(getattr(before, name)[~touched], getattr(after, name)[~touched])
    expected = inpaint.restore(load("in.jpg"), missing, "smooth").image
    assert np.abs(load("out.jpg") - 1.0 * expected)[missing].mean() < 7
    if options.get("subsampling") == 0 or mode != "RGB":
        untouched = ~touched.repeat(8, axis=0).repeat(8, axis=1)[:45, :61]
        assert np.array_equal(load("out.jpg")[untouched], load("in.jpg")[untouched])


@settings(max_examples=80)
@given(
    st.tuples(st.integers(1, 50), st.integers(1, 50)),
    st.sampled_from(["L", "RGB", "CMYK"]),
    st.fixed_dictionaries(
        {"quality": st.integers(5, 100), "subsampling": st.integers(0, 2), "restart_marker_blocks": st.integers(0, 3)},
        optional={"progressive": st.just(True), "optimize": st.just(True)},
    ),
    st.integers(0, 999),
)
def test_coefficients_are_read_and_written_as_libjpeg_does(shape, mode, options, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, rng.choice([0, 8, 200]), (*shape, 3))
    Image.fromarray(np.clip(photo(*shape) + noise, 0, 255).astype(np.uint8)).convert(mode).save("in.jpg", **options)
    stored = Coefficients(content := Path("in.jpg").read_bytes(), jpeg_segments.parse(content))

    def check(name):
        theirs = jpeglib.read_dct(name)
        for plane, grid in zip((theirs.Y, theirs.Cb, theirs.Cr, theirs.K), stored.grids, strict=False):
            ours = stored.blocks[grid[: len(plane), : plane.shape[1]]]
            assert np.array_equal(plane.reshape(ours.shape)[..., ZIGZAG], ours)

    check("in.jpg")
    stored.blocks[0] = rng.integers(-1023, 1024, 64) * (rng.random(64) < rng.random())
    Path("out.jpg").write_bytes(stored.content())
    check("out.jpg")


def test_no_huffman_code_is_too_long_however_rare_its_symbol():
    stored = Coefficients(content := jpeg_of(np.zeros((512, 1024), np.uint8)), jpeg_segments.parse(content))
    values = np.repeat(np.arange(20), np.rint(1.7 ** np.arange(20)).astype(int))
    stored.blocks.reshape(-1, 4)[: len(values), 2:] = np.column_stack([values > 9, 1 << values % 10])
    Path("out.jpg").write_bytes(stored.content())
    assert np.array_equal(jpeglib.read_dct("out.jpg").Y.reshape(-1, 64)[:, ZIGZAG], stored.blocks)


def test_a_webcams_frame_without_huffman_tables_keeps_its_other_blocks(run):
    content = jpeg_of(damaged(photo(), MASK), subsampling=0)
    Path("in.jpg").write_bytes(content[: content.index(b"\xff\xc4")] + content[content.index(b"\xff\xda") :])
    assert run(*QUICK, "-o", "out.jpg")["warnings"] == [BLOCKS_CHANGED]
    assert np.array_equal(load("out.jpg")[32:], load("in.jpg")[32:])


def test_a_scan_that_has_lost_its_end_or_a_marker_is_encoded_again_with_a_warning(run):
    short = jpeg_of(photo())[:-40] + b"\xff\xd9"
    for content in (short, jpeg_of(photo(), restart_marker_blocks=1).replace(b"\xff\xd1", b"")):
        Path("in.jpg").write_bytes(content)
        assert "Every block" in run(*QUICK, "-o", "out.jpg")["warnings"][-1]


@pytest.mark.programs
def test_ycck_blocks_keep_their_colours(run):
    readers.call(readers.MAGICK, save("in.png", damaged(photo(), MASK)), "-colorspace", "CMYK", "in.jpg")
    expected = tifffile.imread(run(*QUICK)["output"])
    assert np.abs(load(run(*QUICK, "-o", "out.jpg")["output"]) - 1.0 * expected)[MASK].mean() < 5


@pytest.mark.parametrize("extension", ["jpg", "png", "webp", "tif", "avif", "jxl", "jp2", "heic"])
def test_no_thumbnail_shows_what_was_removed(run, extension):
    write((0xE1, exif_block()))
    record = run(*QUICK, "-o", f"out.{extension}")
    content = Path(record["output"]).read_bytes()
    thumbnail = load(BytesIO(content[content.index(b"\xff\xd8\xff", content.index(b"made camera")) :]))
    assert np.abs(thumbnail - 1.0 * photo())[MASK].mean() < 30 < np.abs(255.0 - photo())[MASK].mean()


@pytest.mark.programs
def test_a_maker_note_survives_tiff_and_back(run):
    write((0xE1, exif_block()), (0xFE, b"a comment"))
    assert "the comment" in run(*QUICK, "-o", "out.tif")["warnings"][0]
    run("out.tif", *QUICK[1:], "-o", "again.tif")
    run("again.tif", *QUICK[1:], "-o", "back.png")
    for name in ("in.jpg", "out.tif", "again.tif", "back.png"):
        found = readers.exif_tags(Path(name))
        assert (found["Canon:CanonImageType"], found["IFD0:ImageDescription"]) == ("IMG:a made camera", "cup")
    assert b"\x27\x88\x04\0\1\0\0\0" in Path("back.png").read_bytes()  # ISO is still a LONG


@pytest.mark.parametrize(
    ("segments", "after", "words"),
    [
        ([(0xEB, b"JP\0\1\0\0\0\1 SECRET c2pa")], b"", "credentials"),
        ([(0xE1, b"http://ns.adobe.com/xmp/extension/\0SECRET")], b"", "extended XMP"),
        ([(0xE1, XMP + b"<x><xmp:Thumbnails><a>SECRET</a></xmp:Thumbnails><b>kept</b></x>")], b"", "thumbnail in XMP"),
        ([(0xE1, XMP + b'<x GImage:Data="SECRET"/>')], b"", "pictures in XMP"),
        ([], jpeg_of(photo(), comment="SECRET"), "gain map"),
        ([(0xE3, b"\xff\xd8\xff\xdb".ljust(65533, b"S")), (0xE4, b"SECRET\xff\xd9")], b"", "preview"),
    ],
    ids=["c2pa", "extended", "thumbnail", "original", "gain map", "split preview"],
)
@pytest.mark.parametrize("extension", ["jpg", "png"])
def test_what_holds_the_old_picture_is_dropped_and_named(run, segments, after, words, extension):
    write(*segments, after=after)
    record = run(*QUICK, "--format", extension)
    assert words in " ".join(record["warnings"]) and b"SECRET" not in Path(record["output"]).read_bytes()


def test_unknown_segments_and_every_comment_are_kept_or_named(run):
    write((0xE7, b"a maker's own"), (0xEC, b"Ducky\0\1"), (0xE5, bytes(9)), (0xFE, b"first"), (0xFE, b"second"))
    run(*QUICK, "-o", "out.jpg")
    assert Path("in.jpg").read_bytes()[:56] == Path("out.jpg").read_bytes()[:56]
    (warning,) = run(*QUICK, "-o", "out.png")["warnings"]
    assert warning.startswith("""PNG cannot keep: the APP7 segment "a maker's own". To keep that""")
    assert b"first\nsecond" in Path("out.png").read_bytes()


def test_metadata_too_long_for_jpeg_is_named(run):
    save("in.webp", photo(), xmp=b"x" * 70000, lossless=True)
    assert "XMP, which is too long" in run("in.webp", *QUICK[1:], "-o", "out.jpg")["warnings"][0]


@pytest.mark.skipif(not shutil.which("jpegtran"), reason="needs jpegtran")
def test_a_long_arithmetic_coded_stream(run):
    save("plain.jpg", np.random.default_rng(0).integers(0, 255, (256, 256, 3), np.uint8), quality=100)
    subprocess.run(["jpegtran", "-arithmetic", "-outfile", "in.jpg", "plain.jpg"], check=True)
    hole = holes((256, 256))
    output = run("in.jpg", "--mask", save("hole.png", hole), "-m", "smooth")["output"]
    assert np.array_equal(load(output)[~hole], load("plain.jpg")[~hole])


def test_stray_bytes_before_the_end_are_passed_over_in_silence():
    content = jpeg_of(photo(), progressive=True)
    Path("in.jpg").write_bytes(content[:-2] + b"stray bytes before the end" + content[-2:])
    done = subprocess.run([*INPAINT, "run", *map(str, QUICK), "-o", "out.jpg"], capture_output=True, text=True)
    assert "Corrupt" not in done.stderr
    assert done.stderr.splitlines()[-1:] == [f"Warning: in.jpg: {BLOCKS_CHANGED}"]


def test_a_damaged_or_cut_progression_is_never_silently_read_otherwise_than_by_viewers():
    whole, rng = jpeg_of(photo(), progressive=True), np.random.default_rng(0)
    contents = [whole[: whole.rindex(b"\xff\xda")] + b"\xff\xd9"]
    for at in rng.integers(whole.rindex(b"\xff\xda") + 12, len(whole) - 2, 60):
        contents.append(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
    for content in contents:
        with suppress(ValueError, OSError):
            again = Coefficients(content, jpeg_segments.parse(content)).content()
            assert np.array_equal(load(BytesIO(again)), load(BytesIO(content)))
