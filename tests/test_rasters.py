"""Rasters that are read and written by window. A low --max-pixels makes a small file one."""

import itertools
import tracemalloc
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from raster_support import GEO, HILLS, LIMIT, SHAPE, SMOOTH, VOIDS, X, Y, check_cloud_optimised, gdal, is_filled, write
from scipy import ndimage
from support import load, photo, save, square

import inpaint
from inpaint.arrays import blocks_in, whole_window
from inpaint.files.frames import FileFrame
from inpaint.files.picture import Picture
from inpaint.masks.blocks import Masks
from inpaint.masks.building import MaskBuilder
from inpaint.masks.saved import save_masks
from inpaint.masks.spec import Marks, MaskOptions, MaskSource
from inpaint.masks.tally import masks_of_picture
from inpaint.solvers.problem import Solution


@pytest.mark.parametrize(
    "options",
    [{}, {"rowsperstrip": 1, "byteorder": ">"}, {"tile": (64, 128)}, {"rowsperstrip": 7, "compression": "lzw"},
     {"tile": (256, 256), "compression": "zlib", "predictor": 3, "bigtiff": True}],
    ids=str,
)  # fmt: skip
def test_a_tiff_over_the_limit_is_filled_and_its_other_segments_are_copied(run, options):
    record = run(write("in.tif", **options), "--mask", "nodata", *LIMIT, *SMOOTH, "-o", "out.tif")
    assert is_filled(tifffile.imread("out.tif"), within=9) and not record["warnings"]
    assert (record["width"], record["height"], record["mask"]["missing"]) == (700, 600, pytest.approx(VOIDS.mean()))
    with tifffile.TiffFile("in.tif") as old, tifffile.TiffFile("out.tif") as new:
        pages = old.pages[0], new.pages[0]
        assert [each.code for each in pages[0].tags] == [each.code for each in pages[1].tags]
        assert (old.is_bigtiff, pages[0].compression) == (new.is_bigtiff, pages[1].compression)
        spans = (zip(page.dataoffsets, page.databytecounts, strict=True) for page in pages)
    contents = Path("in.tif").read_bytes(), Path("out.tif").read_bytes()
    before, after = ([data[at : at + size] for at, size in each] for data, each in zip(contents, spans, strict=True))
    tall, wide = options.get("tile", (options.get("rowsperstrip", 600), 700))
    damaged = [VOIDS[each].any() for each in blocks_in(whole_window(SHAPE), (tall, wide))]
    assert [a != b for a, b in zip(before, after, strict=True)] == damaged


def test_npy_and_fits_keep_their_headers_and_line_up_with_masks(run):
    np.save("in.npy", np.where(VOIDS, np.nan, HILLS).astype(">f4"))
    assert is_filled(np.load(run("in.npy", "--mask", "nan", *LIMIT)["output"]))
    unit = fits.PrimaryHDU(np.where(VOIDS, np.float32(0), HILLS))
    unit.header["DATAMIN"] = 0.0
    unit.writeto("in.fits", checksum=True), np.save("mask.npy", VOIDS)
    for mask in ("mask.npy", save("mask.png", VOIDS[::-1])):
        with fits.open(run("in.fits", "--mask", mask, *LIMIT, *SMOOTH)["output"], checksum=True) as units:
            assert is_filled(units[0].data, within=9) and units[0].verify_checksum() == 1
            assert units[0].header["DATAMIN"] == pytest.approx(units[0].data.min())
    changed = fits.getdata(run("in.fits", "--mask", "rect:25,0,4,3", *LIMIT, *SMOOTH)["output"]) != unit.data
    assert changed[-3:, 25:29].sum() == changed.sum() > 0


@given(
    st.integers(0, 999), st.integers(1, 3), st.booleans(), st.none() | st.floats(0, 6), st.integers(0, 2), st.booleans()
)
def test_masks_found_by_block_are_those_of_the_whole(seed, bands, inner_holes, distance, grow, invert):
    rng, sources = np.random.default_rng(seed), [MaskSource("value", values=(1.0,))]
    blobs = ndimage.gaussian_filter(rng.normal(size=(45, 50, bands)), (2, 2, 0))
    picture = Picture([np.select([blobs > 0.1, blobs < -0.2], [1.0, -9.0], 5.0)], "bands", no_data=-9, format="tiff")
    options = MaskOptions(per_channel=True, inner_holes=inner_holes, max_distance=distance, grow=grow, invert=invert)
    (whole,), _ = masks_of_picture(sources, picture, options, 10**6)
    frame = type("InSmallBlocks", (FileFrame,), {"block": (16, 16)})(0, 0, picture)
    found, whole = MaskBuilder(options, 10**6).build(sources, frame, 1).whole(), whole.whole()
    left_out = [False if each.left_out is None else each.left_out for each in (found, whole)]
    assert not (found.mask ^ whole.mask).any() and not np.any(left_out[0] ^ left_out[1])
    assert Counter(found.counts) == Counter(whole.counts) and found.shares == pytest.approx(whole.shares)


def test_a_hole_too_large_to_hold_is_filled_with_no_seam(run):
    void = np.hypot(Y - 300, X - 350) < 270
    plane = (0.3 * X + 0.1 * Y).astype(np.float32)
    np.save("in.npy", np.where(void, np.nan, plane))
    filled = np.load(run("in.npy", "--mask", "nan", *LIMIT, *SMOOTH)["output"])
    assert np.array_equal(filled[~void], plane[~void]) and np.abs(filled - plane).max() < 8
    assert np.abs(ndimage.laplace(filled))[void].max() < 0.5


def test_damage_all_over_is_filled_tile_by_tile_alike_on_any_number_of_cores(run):
    lost = np.random.default_rng(0).random(SHAPE) < 0.3
    job = write("in.tif", lost, tile=(128, 128)), "--mask", "nodata", *LIMIT, *SMOOTH, "-o"
    one, two = (Path(run(*job, f"{cores}.tif", "-j", cores)["output"]).read_bytes() for cores in (1, 2))
    assert one == two and is_filled(tifffile.imread("1.tif"), lost)


def test_voids_are_filled_quickly_where_they_are_many_for_the_raster_s_size(run, monkeypatch):
    voids = np.logical_or.reduce([square(SHAPE, y, x, 24) for y in range(60, 560, 130) for x in range(60, 660, 160)])
    job = write("in.tif", voids), "--mask", "nodata", *LIMIT
    record = run(*job)
    assert record["params"]["effort"] == "fast" and is_filled(tifffile.imread(record["output"]), voids, within=0.5)
    two = write("two.tif", VOIDS & ((Y < 99) | (Y > 500))), *job[1:]
    assert run(*two)["params"]["effort"] == "normal"
    monkeypatch.setattr("inpaint.restoration.large_frames._MANY", 1)
    assert run(*two)["params"]["effort"] == "fast"
    monkeypatch.setattr("inpaint.restoration.large_frames._PIXELS_A_GROUP", HILLS.size // 2)
    assert run(*two)["params"]["effort"] == "normal"


def test_a_class_map_with_a_palette_gets_only_its_classes(run, monkeypatch):
    classes = (1 + (X // 100 + Y // 150) % 3).astype(np.uint8)
    colours = np.random.default_rng(0).integers(0, 65535, (3, 256), "u2")
    void = VOIDS | (np.hypot(Y - 300, X - 350) < 240)
    monkeypatch.setattr("inpaint.solvers.auto.labels._best_fill", lambda *_: "smooth")  # its trials are slow
    tifffile.imwrite("in.tif", classes * ~void, colormap=colours, tile=(128, 128), extratags=[(42113, "s", 0, "0")])
    filled = tifffile.imread(run("in.tif", "--mask", "nodata", *LIMIT)["output"])
    assert np.array_equal(filled[~void], classes[~void]) and set(np.unique(filled)) == {1, 2, 3}


def test_a_window_of_undeclared_no_data_alone_is_not_taken_for_heights(run):
    tifffile.imwrite("in.tif", np.where(X < 400, np.float32(-9999), HILLS))
    record = run("in.tif", "--mask", "rect:50,300,20,20", *SMOOTH, *LIMIT)
    assert tifffile.imread(record["output"])[300:320, 50:70].min() > 300 and "-9999" in record["warnings"][0]


@pytest.mark.parametrize("limit", [(), LIMIT])
def test_a_band_of_no_data_alone_is_named(cli, limit):
    bands = np.dstack([HILLS, np.full_like(HILLS, -9999)])
    tifffile.imwrite("in.tif", bands, photometric="minisblack", planarconfig="contig", extratags=GEO)
    cli("run", "in.tif", "--mask", "rect:50,300,20,20", *SMOOTH, *limit).fails(1, "band 2 of 2 is masked or no-data")


@pytest.mark.programs
def test_a_mask_band_is_filled_in_too(run):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(HILLS * ~VOIDS, tile=(128, 128), metadata=None)
        writer.write(~VOIDS, tile=(128, 128), metadata=None, subfiletype=4, photometric="mask", compression="zlib")
    run("in.tif", "--mask", "nodata", *LIMIT, *SMOOTH, "-o", "out.tif")
    gdal("gdal_translate", "-b", "mask", "out.tif", "band.tif")
    assert tifffile.imread("band.tif").all() and is_filled(tifffile.imread("out.tif", key=0), within=9)


def test_memory_follows_the_damage(run, monkeypatch):
    heights = np.lib.format.open_memmap("in.npy", "w+", np.float32, (5000, 4000))
    heights[:600, :700] = np.where(VOIDS, np.nan, HILLS)
    del heights
    run(write("warm.tif"), "--mask", "nodata", *LIMIT, *SMOOTH)
    tracemalloc.start()
    run("in.npy", "--mask", "nan", *SMOOTH, "-j", 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path("in.npy").stat().st_size / 3


def test_what_needs_the_whole_picture_is_held_to_the_limit(cli):
    cli("run", write("in.tif"), "--mask", "hot-pixels", *LIMIT).fails(1, "700x600", "--max-pixels")
    cli("run", "in.tif", "--mask", "nodata", *LIMIT, "-o", "out.npy").fails(1, "700x600", "--max-pixels")


def test_a_small_file_that_claims_a_vast_size_is_refused_unread(cli, monkeypatch):
    tile = np.zeros((1024, 1024), np.uint8)
    tifffile.imwrite(
        "in.tif",
        (None if at else tile for at in range(10_000)),
        shape=(102_400,) * 2,
        dtype="u1",
        tile=tile.shape,
        compression="zlib",
    )
    monkeypatch.setattr(FileFrame, "blocks", lambda _: pytest.fail("it was gone through"))
    cli("run", "in.tif", "--mask", "value:0").fails(1, "102400x102400", "--max-pixels")


def test_too_little_disk_is_found_before_the_solve(cli, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10**6))
    monkeypatch.setattr("inpaint.jobs.execute.restore_source", lambda *_: pytest.fail("the solver ran"))
    cli("run", write("in.tif"), "--mask", "nodata", *LIMIT).fails(1, "in_restored.tif", "needs about 2 MB")


def test_a_broken_tile_is_named_and_leaves_no_output(cli):
    content = bytearray(Path(write("in.tif", tile=(128, 128), compression="zlib")).read_bytes())
    content[len(content) // 2 : len(content) // 2 + 99] = bytes(99)
    Path("in.tif").write_bytes(content)
    cli("run", "in.tif", "--mask", "nodata", *LIMIT).fails(1, "Cannot read in.tif", "damaged")
    assert list(Path().iterdir()) == [Path("in.tif")]


def test_an_output_past_the_classic_limit_becomes_bigtiff(run, monkeypatch):
    monkeypatch.setattr("inpaint.files.codecs.tiff.assembling._CLASSIC_LIMIT", 500_000)
    record = run(write("in.tif", tile=(128, 128), compression="zlib"), "--mask", "nodata", *LIMIT, *SMOOTH)
    with tifffile.TiffFile(record["output"]) as file:
        assert file.is_bigtiff and "BigTIFF" in record["warnings"][0] and is_filled(file.asarray(), within=9)


def test_a_wide_hole_in_one_band_leaves_the_others_alone(run):
    bands = np.dstack([X, 0.5 * X + Y, Y]).astype(np.float32)
    damaged = bands.copy()
    damaged[20:-20, 20:-20, 1] = np.nan
    np.save("in.npy", damaged)
    filled = np.load(run("in.npy", "--mask", "nan", *LIMIT, *SMOOTH)["output"])
    assert np.array_equal(filled[..., ::2], bands[..., ::2]) and np.abs(filled - bands).max() < 15


def test_a_hole_far_from_anything_known_is_filled_too(run):
    filled = tifffile.imread(run(write("in.tif", X < 640), "--mask", "rect:10,300,9,9", *LIMIT, *SMOOTH)["output"])
    assert np.array_equal(filled == -9999, (X < 640) & ~square(SHAPE, 300, 10, 9)) and filled[304, 14] > 300


def test_a_fill_does_not_depend_on_whether_its_neighbour_s_is_written_yet(run, monkeypatch):
    voids = (
        square(SHAPE, 100, 100, 60)
        | square(SHAPE, 100, 200, 60)
        | square(SHAPE, 100, 300, 60)
        | square(SHAPE, 100, 400, 60)
        | square(SHAPE, 200, 100, 60)
    )
    job = write("in.tif", voids), "--mask", "nodata", *LIMIT, *SMOOTH
    together = tifffile.imread(run(*job)["output"])
    monkeypatch.setattr("inpaint.restoration.large_frames._BATCH_PIECES", 1)
    assert np.array_equal(tifffile.imread(run(*job)["output"]), together)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("inpaint.files.raster._BLOCK_PIXELS", 128 * 128)


@pytest.mark.parametrize("saved", ["used.png", "used.tif"])
def test_scores_a_preview_and_a_saved_mask_need_no_whole_read(run, small_blocks, saved):
    tifffile.imwrite("truth.tif", HILLS, tile=(64, 64))
    job = write("in.tif", tile=(64, 64)), *SMOOTH, *LIMIT
    extras = "--reference", "truth.tif", "--save-mask", saved, "--preview", "look.png", "--quality", 50
    record = run(*job, "--mask", "nodata", "--inner-holes", *extras, "-o", "out.tif")
    filled, inner = tifffile.imread("out.tif"), VOIDS & (Y < 590)
    expected = inpaint.score(np.ma.masked_equal(filled, -9999), HILLS, inner)
    assert record["metrics"] == pytest.approx(expected) and "--quality had no effect" in record["warnings"][-1]
    assert np.array_equal(load(saved) == 255, inner) and load("look.png").shape[1] > 4 * 700
    assert np.array_equal(tifffile.imread(run(*job, "--mask", saved)["output"]), filled)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_raster_is_masked_as_a_viewer_shows_it(run, small_blocks, orientation):
    tifffile.imwrite("in.tif", HILLS, tile=(64, 64), extratags=[(274, "H", 1, orientation)])
    job = "in.tif", "--mask", "rect:120,250,20,9", *SMOOTH, "-o"
    held, by_window = (tifffile.imread(run(*job, "out.tif", *limit)["output"]) for limit in ((), LIMIT))
    assert np.array_equal(held != HILLS, by_window != HILLS) and np.abs(held - by_window).max() < 0.1


def test_a_large_picture_gets_the_same_pixels_from_any_format_and_from_python(run, small_blocks, monkeypatch):
    monkeypatch.setattr("inpaint.restoration.regions.LARGE", 1000)
    monkeypatch.setattr("inpaint.files.sources.LARGE", 1000)
    image, voids = photo(*SHAPE), square(SHAPE, 245, 240, 9) | square(SHAPE, 270, 290, 5) | square(SHAPE, 20, 600, 9)
    tifffile.imwrite("in.tif", image, tile=(64, 64)), save("in.png", image), save("mask.png", voids)
    expected = inpaint.restore(image, voids).image
    for name in ("in.tif", "in.png"):
        assert np.array_equal(load(run(name, "--mask", "mask.png")["output"]), expected)


def test_shades_and_faint_strokes_mean_the_same_across_the_edges_of_blocks(run, small_blocks):
    greys = np.zeros((*SHAPE, 1), np.uint8)
    greys[120:136, 120:136], greys[250:260, 250:260], greys[380:390, 100:140] = 255, 102, 40
    save_masks([Masks(Marks(greys > 64, shades=greys))], Picture([greys], "grey"), Path("shades.png"))
    save("strokes.png", ndimage.gaussian_filter(greys[..., 0], 1.5)), write("in.tif", X < 0, tile=(64, 64))
    for mask in ("shades.png", "strokes.png"):
        job = "in.tif", "--mask", mask, *SMOOTH
        held, by_window = (tifffile.imread(run(*job, *limit)["output"]) for limit in ((), LIMIT))
        assert np.abs(held - by_window).max() < 0.1 and (held[385, 125] != HILLS[385, 125] or mask != "shades.png")
        assert np.count_nonzero((held != HILLS) ^ (by_window != HILLS)) < 5 < np.count_nonzero(held != HILLS)


def test_the_tiles_of_a_group_too_large_to_hold_leave_no_seam(run, monkeypatch):
    levels = itertools.count()

    def flat(part, settings):
        return Solution(np.where(part.missing, np.float32(100 * next(levels)), part.colours), 1, True)

    monkeypatch.setattr("inpaint.restoration.large_frames.solve_frame", flat)
    voids = (X % 2 == 0) & (Y % 2 == 0)
    filled = tifffile.imread(run(write("in.tif", voids), "--mask", "nodata", *SMOOTH, *LIMIT, "-j", 1)["output"])
    fills = filled[::2, ::2]
    assert np.array_equal(filled[~voids], HILLS[~voids]) and np.ptp(fills) >= 300
    assert max(np.abs(np.diff(fills, axis=axis)).max() for axis in (0, 1)) < np.ptp(fills) / 12


def test_soft_alpha_goes_on_through_a_hole_too_large_to_hold(run):
    pixels = np.dstack([X // 3, np.full(SHAPE, 100)]).astype(np.uint8)
    tifffile.imwrite("in.tif", pixels, photometric="minisblack", extrasamples=["unassalpha"])
    filled = tifffile.imread(run("in.tif", "--mask", "rect:30,30,640,540", *SMOOTH, *LIMIT)["output"])
    assert np.all(filled[..., 1] == 100) and np.abs(filled[..., 0] - 1.0 * pixels[..., 0]).max() < 8


@pytest.mark.programs
def test_a_jpeg_raster_is_read_by_window_too(run):
    options = "-of", "COG", "-co", "COMPRESS=JPEG", "-co", "BLOCKSIZE=128"
    gdal("gdal_translate", *options, save("a.png", photo(*SHAPE)), "in.tif")
    record = run("in.tif", "--mask", save("mask.png", VOIDS), *SMOOTH, *LIMIT)
    assert np.array_equal(tifffile.imread(record["output"])[~VOIDS], tifffile.imread("in.tif")[~VOIDS])
    check_cloud_optimised(record["output"])
