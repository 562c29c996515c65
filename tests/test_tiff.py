"""TIFF to TIFF. The files are read back by tifffile, Pillow or GDAL, none of which wrote the output."""

import struct
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import damaged, holes, load, photo, save
from tiff_support import A_SECRET_ROW, GREY, MASK, QUICK, SECRET, WITH_SECRET, smooth, tags

from benchmarks import readers


@pytest.fixture(autouse=True)
def mask(cli):
    save("mask.png", MASK)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib", "rowsperstrip": 5}, {"tile": (16, 16), "bigtiff": True}]
)
def test_every_tag_keeps_its_type_count_and_bytes(run, order, options):
    extra = [
        (318, 5, 2, (3127, 10000, 3290, 10000)),
        (65001, 10, 1, (-1, 3)),
        (65002, 2, 0, "a\0b"),
        (65003, 12, 2, (1, 2)),
    ]
    tifffile.imwrite(
        "in.tif", photo(), byteorder=order, extratags=extra, resolution=((2**32 - 1, 1), (1, 1)), **options
    )
    assert run(*QUICK)["warnings"] == [] and tags("out.tif") == tags("in.tif")
    assert np.array_equal(tifffile.imread("out.tif"), smooth(photo()))
    assert Path("out.tif").stat().st_size < 1.02 * Path("in.tif").stat().st_size
    assert run(*QUICK[:-1], "out.png")["status"] == "ok"


def test_no_resolution_is_invented(run):
    save("in.tif", photo())
    run(*QUICK)
    run(save("in.png", photo()), *QUICK[1:-1], "new.tif")
    assert not {282, 283, 296} & {*tags("out.tif"), *tags("new.tif")}


@pytest.mark.parametrize("options", [{}, {"truncate": True}])
def test_an_imagej_stack_stays_contiguous(run, options):
    stack = np.array([np.roll(GREY, shift, axis=1) for shift in range(4)])
    tifffile.imwrite("in.tif", stack, imagej=True, **options)
    run(*QUICK)
    with tifffile.TiffFile("out.tif") as file:
        raw = np.fromfile("out.tif", np.uint8, stack.size, offset=file.pages[0].dataoffsets[0])
    assert np.array_equal(raw.reshape(stack.shape), [smooth(each) for each in stack])


def test_ome_names_its_own_file(run):
    xml = (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:1">'
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint8" SizeX="64" SizeY="48" SizeZ="1"'
        ' SizeC="1" SizeT="1"><TiffData IFD="0"><UUID FileName="a&amp;b.ome.tif">urn:uuid:1</UUID></TiffData>'
        "</Pixels></Image></OME>"
    )
    tifffile.imwrite("a&b.ome.tif", WITH_SECRET, description=xml, metadata=None)
    assert run("a&b.ome.tif", *QUICK[1:-2])["output"] == "a&b_restored.ome.tif"
    with tifffile.TiffFile("a&b_restored.ome.tif") as file:
        assert file.ome_metadata == xml.replace("b.ome", "b_restored.ome")


@pytest.mark.parametrize("as_child", [False, True])
@pytest.mark.parametrize("compression", [None, "zlib", "jpeg"])
def test_overviews_are_redrawn(run, as_child, compression):
    image = damaged(photo(), MASK)
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(image, metadata=None, subifds=int(as_child) or None)
        writer.write(np.array(Image.fromarray(image).reduce(2)), metadata=None, subfiletype=1, compression=compression)
    run(*QUICK)
    with tifffile.TiffFile("out.tif") as file:
        overview = (file.pages[0].pages[0] if as_child else file.pages[1]).asarray()
    errors = np.abs(overview - np.array(Image.fromarray(smooth(image)).reduce(2), int))
    assert errors[MASK[::2, ::2]].max() <= 1


@pytest.mark.parametrize("first", [False, True])
def test_a_thumbnail_that_cannot_be_redrawn_is_erased(run, first):
    with tifffile.TiffWriter("in.tif") as writer:
        for page in [(photo(), 0), (SECRET[:30, :40], 1)][:: -1 if first else 1]:
            writer.write(page[0], metadata=None, subfiletype=page[1])
    assert "thumbnail" in run(*QUICK)["warnings"][0] and A_SECRET_ROW not in Path("out.tif").read_bytes()
    assert np.array_equal(tifffile.imread("out.tif"), smooth(photo()))


@pytest.mark.parametrize("options", [{}, {"compression": "packbits", "rowsperstrip": 48}])
def test_old_pixels_live_on_nowhere(run, options):
    thumbnail = BytesIO()
    Image.fromarray(WITH_SECRET).save(thumbnail, "JPEG", quality=95)
    resources = b"8BIM\x04\x0c\0\0" + struct.pack(">I28x", 28 + thumbnail.tell()) + thumbnail.getvalue()
    extra = [
        (37724, 7, SECRET.size, SECRET.tobytes()),
        (52545, 7, 9, b"signature"),
        (34377, 1, len(resources), resources),
    ]
    tifffile.imwrite("in.tif", WITH_SECRET, extratags=extra, **options)
    with Path("in.tif").open("ab") as file:
        file.write(SECRET.tobytes())
    (warning,) = run(*QUICK)["warnings"]
    assert all(words in warning for words in ("layers", "credentials", "3,072 bytes that no tag"))
    assert A_SECRET_ROW[:12] not in Path("out.tif").read_bytes() and not {37724, 52545} & {*tags("out.tif")}
    assert np.abs(load(BytesIO(tags("out.tif")[34377][2][40:]))[..., 0] - 1.0 * smooth(GREY))[MASK].mean() < 8


def test_what_a_private_tag_points_at_is_kept(run):
    tifffile.imwrite("in.tif", GREY, compression="zlib", extratags=[(65010, 4, 1, 0)])
    end = Path("in.tif").stat().st_size
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages[0].tags[65010].overwrite(end)
    with Path("in.tif").open("ab") as file:
        file.write(note := b"the scanner's own calibration table")
    assert run(*QUICK)["warnings"] == [] and Path("out.tif").read_bytes()[end:].startswith(note)


def test_strips_that_share_their_bytes_are_told_apart(run):
    tifffile.imwrite("in.tif", np.tile(WITH_SECRET[:16], (3, 1)), rowsperstrip=16)
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages[0].tags[273].overwrite([file.pages[0].dataoffsets[0]] * 3)
    run(*QUICK)
    assert np.array_equal(tifffile.imread("out.tif"), smooth(tifffile.imread("in.tif")))


def test_statistics_are_made_true(run):
    heights = damaged(GREY.astype(np.float32), MASK, 9000)
    items = {"SENSOR": "lidar", "STATISTICS_MAXIMUM": 9000, "STATISTICS_MEAN": 333}
    xml = "".join(f'<Item name="{name}" sample="0">{value}</Item>' for name, value in items.items())
    tifffile.imwrite(
        "in.tif", heights, extratags=[(42112, 2, 0, f"<GDALMetadata>{xml}</GDALMetadata>"), (341, 11, 1, 9000)]
    )
    assert run(*QUICK)["warnings"] == []
    with tifffile.TiffFile("out.tif") as file:
        text, pixels = file.pages[0].tags[42112].value, file.asarray()
        assert file.pages[0].tags[341].value == pixels.max() < 256
    assert "lidar" in text and f">{pixels.max():g}<" in text and f">{pixels.mean(dtype=float):.14g}<" in text


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_lab_is_solved_as_signed(run, dtype):
    tint = np.random.default_rng(0).integers(-6, 7, (48, 64, 2))
    tifffile.imwrite("in.tif", np.dstack([GREY, tint]).astype(dtype), photometric="cielab")
    run(*QUICK)
    assert np.abs(tifffile.imread("out.tif")[..., 1:].astype(dtype.replace("u", "i"))).max() <= 6


def test_alpha_need_not_be_the_last_sample(run):
    samples = np.dstack([photo(), damaged(np.full_like(GREY, 200), MASK, 0), GREY])
    tifffile.imwrite("in.tif", samples, photometric="rgb", extrasamples=["unassalpha", "unspecified"])
    run("in.tif", "--mask", "alpha", "-m", "smooth", "-o", "out.tif")
    result = tifffile.imread("out.tif")
    assert np.array_equal(result[~MASK], samples[~MASK]) and (result[MASK, 3] == 255).all()


def test_nan_that_is_declared_stays_and_does_not_reach_the_fill(run):
    heights = GREY.astype(np.float32)
    heights[:9] = np.nan
    tifffile.imwrite("in.tif", heights, extratags=[(42113, 2, 0, "nan")])
    run(*QUICK)
    assert np.array_equal(np.isnan(tifffile.imread("out.tif")), np.isnan(heights))


def test_a_mask_band_is_kept_and_hides_what_it_marks(run):
    outside = np.arange(48)[:, None].repeat(64, axis=1) < 9
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(damaged(GREY // 2, outside), metadata=None)
        writer.write(~outside, metadata=None, subfiletype=4, photometric="mask", compression="zlib")
    assert run(*QUICK)["warnings"] == [] and tifffile.imread("out.tif", key=0)[MASK].max() < 128
    assert np.array_equal(tifffile.imread("out.tif", key=1), ~outside)


@pytest.mark.programs
def test_a_cloud_optimised_file_stays_one(run):
    save("source.png", photo(300, 400))
    save("mask.png", holes((300, 400)))
    readers.call("gdal_translate", "-of", "COG", "-co", "BLOCKSIZE=128", "source.png", "in.tif")
    assert run(*QUICK)["warnings"] == []
    content, done = Path("out.tif").read_bytes(), readers.call("gdalinfo", "-checksum", "out.tif")
    assert b"LAYOUT=COG" in done.stdout and not done.stderr
    with tifffile.TiffFile("out.tif") as file:
        tiles = [
            pair for page in reversed(file.pages) for pair in zip(page.dataoffsets, page.databytecounts, strict=True)
        ]
    assert tiles == sorted(tiles)
    for start, size in tiles:
        assert content[start - 4 : start] == size.to_bytes(4, "little")
        assert content[start + size - 4 : start + size] == content[start + size : start + size + 4]


def test_sidecars_follow_and_are_not_inputs(cli):
    save("in/a.tif", GREY)
    save("in/a.tif.msk", ~MASK, format="TIFF")
    save("in/a.tif.ovr", GREY[::2, ::2], format="TIFF")
    Path("in/a.tfw").write_text("world")
    Path("in/a.prj").write_text("projection")
    Path("in/a_RPC.TXT").write_text("camera")
    Path("in/a.tif.aux.xml").write_text(
        '<PAMDataset><MDI key="A">1</MDI><MDI key="STATISTICS_MEAN">3</MDI></PAMDataset>'
    )
    (record,) = cli("run", "in", *QUICK[1:-1], "out", "--format", "png", "--json").records
    assert sorted(each.name for each in Path("out").glob("[!.]*")) == [
        "a.pgw",
        "a.png",
        "a.png.aux.xml",
        "a.png.msk",
        "a.prj",
        "a_rpc.txt",
    ]
    assert Path("out/a.png.aux.xml").read_text() == '<PAMDataset><MDI key="A">1</MDI></PAMDataset>'
    assert "a.tif.ovr" in record["warnings"][-1] and "statistics" in record["warnings"][-1]
    assert len(cli("run", *Path("in").glob("[!.]*"), *QUICK[1:-2], "--json").records) == 1
    assert Path("in/a_restored.tfw").read_text() == "world"


def test_camera_raw_is_refused_by_name(cli):
    tifffile.imwrite("in.dng", photo(), extratags=[(50706, 1, 4, b"\1\4\0\0")])
    tifffile.imwrite("in.nef", photo())
    with tifffile.TiffWriter("renamed.tif") as writer:
        writer.write(photo(), subfiletype=1, subifds=1, metadata=None)
        writer.write(GREY, photometric="cfa", metadata=None)
    Path("in.dng").rename("in.tif")
    for name in ("in.tif", "in.nef", "renamed.tif"):
        cli("run", name, *QUICK[1:]).fails(1, name, "camera raw", "16-bit TIFF")


@pytest.mark.parametrize(
    ("pixels", "options", "words"),
    [(GREY.astype("c8"), {}, "complex"), (np.array([GREY] * 2), {"volumetric": True, "tile": (2, 16, 16)}, "volume")],
)
def test_a_valid_variant_is_not_called_damaged(cli, pixels, options, words):
    tifffile.imwrite("in.tif", pixels, **options)
    outcome = cli("run", *QUICK)
    outcome.fails(1, words, "not supported")
    assert "damaged" not in outcome.err


@pytest.mark.programs
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("layout", [{"tile": (16, 16)}, {"rowsperstrip": 5}])
def test_a_file_that_outgrows_classic_tiff_becomes_a_bigtiff(run, monkeypatch, order, layout):
    with tifffile.TiffWriter("in.tif", byteorder=order) as file:
        file.write(photo(), compression="zlib", extratags=[(65003, 12, 2, (1, 2))], subifds=1, **layout)
        file.write(photo()[::2, ::2], subfiletype=1)
    monkeypatch.setattr("inpaint.files.codecs.tiff.assembling._CLASSIC_LIMIT", 5000)
    assert "BigTIFF" in run(*QUICK)["warnings"][0]
    with tifffile.TiffFile("out.tif") as file:
        assert file.is_bigtiff and file.pages[0].tags[65003].value == (1, 2)
        assert np.array_equal(file.pages[0].asarray(), smooth(photo()))
        assert np.abs(file.pages[0].pages[0].asarray() - 1.0 * photo()[::2, ::2]).mean() < 5
    readers.call("tiffcp", "out.tif", "copy.tif")
    assert np.array_equal(load("copy.tif"), smooth(photo()))


def test_statistics_that_may_leave_out_transparent_pixels_are_dropped(run):
    text = '<GDALMetadata><Item name="STATISTICS_MINIMUM" sample="0">9</Item></GDALMetadata>'
    tifffile.imwrite("in.tif", np.dstack([photo(), (GREY > 99) * np.uint8(255)]), extratags=[(42112, "s", 0, text)])
    assert "statistics" in run(*QUICK)["warnings"][0] and b"STATISTICS" not in Path("out.tif").read_bytes()
