"""Outside the mask, the output is the input. Files are written and read back by other libraries."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import GifImagePlugin, Image
from support import holes, load, photo, psnr_missing, save

import inpaint

MASK = holes(photo().shape)
SIZES = st.tuples(st.integers(1, 24), st.integers(2, 24))
METHODS = st.sampled_from(["auto", "smooth", "scp"])


def random_case(seed, size):
    rng = np.random.default_rng(seed)
    missing = rng.random(size) < rng.uniform(0, 0.5)
    missing[0, :2] = False, True
    save("mask.png", missing)
    return rng, missing


@given(
    st.sampled_from(
        [("png", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")]
        + [("tif", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "I;16", "I")]
        + [("bmp", mode) for mode in ("1", "L", "P", "RGB")]
        + [("webp", "RGB"), ("webp", "RGBA"), ("gif", "P"), ("pbm", "1"), ("pgm", "L"), ("ppm", "RGB")]
    ),
    SIZES,
    st.integers(0, 99),
    METHODS,
)
def test_pillow_modes(run, kind, size, seed, method):
    (extension, mode), (rng, missing) = kind, random_case(seed, size)
    image = Image.frombytes(mode, size[::-1], rng.bytes(4 * size[0] * size[1]))
    if mode == "P":
        image.putpalette(rng.bytes(768))
    image.save(f"in.{extension}", lossless=True, exact=True)
    run(f"in.{extension}", "--mask", "mask.png", "-m", method)
    with Image.open(f"in.{extension}") as before, Image.open(f"in_restored.{extension}") as after:
        assert (after.format, after.mode, after.getpalette()) == (before.format, before.mode, before.getpalette())
        assert np.array_equal(np.asarray(after)[~missing], np.asarray(before)[~missing])


@given(
    st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"]),
    st.integers(1, 6),
    st.sampled_from(["npy", "contig", "separate"]),
    SIZES,
    st.integers(0, 99),
    METHODS,
)
def test_numeric_types(run, dtype, bands, layout, size, seed, method):
    rng, missing = random_case(seed, size)
    shape = (*size, bands) if bands > 1 else size
    image = np.frombuffer(rng.bytes(np.prod(shape) * int(dtype[1])), dtype).reshape(shape)
    if dtype[0] == "f":
        image = rng.normal(500, 900, shape).astype(dtype)
    planar = layout == "separate" and bands > 1
    if layout == "npy":
        np.save("in.npy", image)
    else:
        stored = np.moveaxis(image, 2, 0) if planar else image
        config = layout if bands > 1 else None
        tifffile.imwrite("in.tif", stored, photometric="minisblack", planarconfig=config, compression="lzw")
    output = run("in.npy" if layout == "npy" else "in.tif", "--mask", "mask.png", "-m", method)["output"]
    restored = np.load(output) if layout == "npy" else tifffile.imread(output)
    restored = np.moveaxis(restored, 0, 2) if planar and layout != "npy" else restored
    assert (restored.dtype, restored.shape) == (image.dtype, image.shape)
    assert restored[~missing].tobytes() == image[~missing].tobytes()


def raw_png(samples, depth, colour_type, *extra):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    rows = ["".join(format(sample, f"0{depth}b") for sample in row.flat) for row in samples]
    rows = [row.ljust(-(-len(row) // 8) * 8, "0") for row in rows]
    stream = b"".join(b"\0" + int(row, 2).to_bytes(len(row) // 8) for row in rows)
    header = struct.pack(">IIBBBBB", *samples.shape[1::-1], depth, colour_type, 0, 0, 0)
    chunks = [(b"IHDR", header), *extra, (b"IDAT", zlib.compress(stream)), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in chunks)


PNG_KINDS = [(0, (1, 2, 4, 8, 16)), (2, (8, 16)), (3, (1, 2, 4, 8)), (4, (8, 16)), (6, (8, 16))]


@pytest.mark.parametrize("transparent", [False, True])
@pytest.mark.parametrize(("colour_type", "depth"), [(kind, depth) for kind, depths in PNG_KINDS for depth in depths])
def test_every_png_type_and_depth(run, colour_type, depth, transparent):
    rng, missing = random_case(depth, (9, 13))
    samples = rng.integers(0, 2**depth, (9, 13, {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type]))
    extra = [(b"PLTE", rng.bytes(3 * 2**depth))] if colour_type == 3 else []
    if transparent and colour_type < 4:
        extra.append((b"tRNS", b"\0\x80" if colour_type == 3 else samples[0, 0].astype(">u2").tobytes()))
    before = raw_png(samples, depth, colour_type, *extra, (b"gAMA", (40000).to_bytes(4)), (b"prVt", b"mine"))
    Path("in.png").write_bytes(before)
    run("in.png", "--mask", "mask.png", "-m", "smooth")
    after = Path("in_restored.png").read_bytes()
    assert after[: after.index(b"IDAT") - 4] == before[: before.index(b"IDAT") - 4]
    assert np.array_equal(imagecodecs.png_decode(after)[~missing], imagecodecs.png_decode(before)[~missing])


@pytest.mark.parametrize(
    ("gain", "offset", "dtype"),
    [(16, 0, "u2"), (257, 0, "u2"), (100, -20000, "i2"), (7.05, -400, "f4"), (1e-9, 0, "f8")],
)
def test_other_ranges_restore_as_well_as_8_bits(run, gain, offset, dtype):
    save("mask.png", MASK)
    tifffile.imwrite("in.tif", (photo() * float(gain) + offset).astype(dtype), photometric="rgb")
    run("in.tif", "--mask", "mask.png", "-p", "texture=false")
    restored = (tifffile.imread("in_restored.tif").astype(float) - offset) / gain
    plain = inpaint.restore(photo(), MASK, texture=False).image
    assert psnr_missing(restored, photo(), MASK) == pytest.approx(psnr_missing(plain, photo(), MASK), abs=0.1)


@pytest.mark.parametrize("header", [b"P6\n# scan\n64 48\n4095\n", b"P3\n64 48\n4095\n"])
def test_pnm_keeps_its_white_level(run, header):
    samples = photo().astype(">u2") * 16
    binary = header.startswith(b"P6")
    Path("in.ppm").write_bytes(
        header + (samples.astype(">u2").tobytes() if binary else " ".join(map(str, samples.flat)).encode())
    )
    save("mask.png", MASK)
    run("in.ppm", "--mask", "mask.png")
    body = Path("in_restored.ppm").read_bytes().removeprefix(header)
    restored = np.frombuffer(body, ">u2") if binary else np.array(body.split(), int)
    assert np.array_equal(restored.reshape(samples.shape)[~MASK], samples[~MASK])


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "bmp"])
def test_alpha_is_filled_under_the_mask_only(run, extension):
    alpha = np.tile(np.linspace(60, 250, 64), (48, 1)).astype(np.uint8)
    save("in.png", np.dstack([photo(), alpha * ~MASK]))
    save("mask.png", MASK)
    filled = load(run("in.png", "--mask", "mask.png", "--format", extension)["output"])
    opaque = load(run("in.png", "--mask", "alpha", "-o", f"opaque.{extension}")["output"])
    assert np.abs(filled[..., 3].astype(int) - alpha).max() <= 2
    assert np.array_equal(opaque[..., 3], np.where(MASK, 255, alpha))
    assert np.array_equal(filled[~MASK], load("in.png")[~MASK])
    assert np.array_equal(opaque[..., :3], inpaint.restore(photo(), MASK).image)


def test_colour_hidden_under_transparency_does_not_bleed(run):
    sticker = np.zeros((40, 40, 4), np.uint8)
    sticker[:, :20] = 250, 200, 10, 255
    missing = np.zeros((40, 40), bool)
    missing[18:22, 10:21] = True
    save("in.png", sticker)
    save("mask.png", missing)
    restored = load(run("in.png", "--mask", "mask.png")["output"])
    assert restored[missing][:, 0].min() > 200
    assert np.array_equal(restored[~missing], sticker[~missing])


def animation_frames():
    return [Image.fromarray(np.roll(photo(), shift, axis=1) * ~MASK[..., None]) for shift in (0, 5, 9)]


def frames_and_timing(path):
    with Image.open(path) as image:
        frames, durations = [], []
        for index in range(image.n_frames):
            image.seek(index)
            frames.append(np.asarray(image.convert("RGBA")))
            durations.append(image.info.get("duration"))
        return np.array(frames), durations, image.info.get("loop")


@pytest.mark.parametrize("transparent", [False, True])
@pytest.mark.parametrize("extension", ["gif", "png", "webp", "tif"])
def test_every_frame_is_restored_and_timing_kept(run, extension, transparent):
    first, *rest = frames = animation_frames()
    for index, frame in enumerate(frames if transparent else []):
        frame.putalpha(255)
        frame.paste((0, 0, 0, 0), (10 * index, 40, 10 * index + 8, 48))
    extra = {"disposal": 2} if transparent and extension == "gif" else {}
    first.save(
        f"in.{extension}", save_all=True, append_images=rest, duration=[40, 120, 70], loop=3, lossless=True, **extra
    )
    save("mask.png", MASK)
    run(f"in.{extension}", "--mask", "mask.png", "-m", "smooth")
    (before, *timing), (after, *kept) = (frames_and_timing(f"{name}.{extension}") for name in ("in", "in_restored"))
    assert kept == timing and after.shape == before.shape
    visible = ~MASK & (before[..., 3] > 0)
    assert np.array_equal(after[visible], before[visible]) and np.array_equal(after[..., 3], before[..., 3])
    assert (after[:, MASK, 0].mean(axis=1) > 60).all()


def test_frames_that_become_equal_are_not_merged(run):
    frames = [Image.fromarray(np.where(MASK[..., None], np.uint8(shade), photo() // 64 * 64)) for shade in (0, 255)]
    frames[0].save("in.gif", save_all=True, append_images=frames[1:], duration=[30, 50])
    save("mask.png", MASK)
    for extension in ("gif", "png", "webp"):
        output = run("in.gif", "--mask", "mask.png", "-m", "smooth", "--format", extension)["output"]
        assert frames_and_timing(output)[1] == [30, 50]


def test_16_bit_animation(run):
    frames = np.array([np.asarray(frame) for frame in animation_frames()]).astype(np.uint16) * 250
    Path("in.png").write_bytes(imagecodecs.apng_encode(frames, delay=80))
    save("mask.png", MASK)
    run("in.png", "--mask", "mask.png", "-m", "smooth")
    assert np.array_equal(imagecodecs.apng_decode(Path("in_restored.png").read_bytes())[:, ~MASK], frames[:, ~MASK])


@pytest.mark.parametrize("transparent", [False, True])
def test_gif_whose_frames_add_up_to_more_than_256_colours(run, transparent):
    rng, parts = np.random.default_rng(0), [b"GIF89a", struct.pack("<HHBBB", 64, 48, 0x70, 0, 0)]
    for width in (64, 30):
        frame = Image.fromarray(rng.integers(0, 250, (48, width), np.uint8))
        frame.putpalette(rng.bytes(768))
        options = {"transparency": 0} if transparent else {}
        parts += GifImagePlugin.getdata(frame, include_color_table=True, duration=50, disposal=1, **options)
    Path("in.gif").write_bytes(b"".join([*parts, b";"]))
    run("in.gif", "--mask", save("mask.png", MASK), "-m", "smooth")
    before, after = (frames_and_timing(name)[0] for name in ("in.gif", "in_restored.gif"))
    visible = ~MASK & (before[..., 3] > 0)
    assert np.array_equal(after[visible], before[visible]) and np.array_equal(after[:, ~MASK, 3], before[:, ~MASK, 3])
