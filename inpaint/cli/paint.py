"""`inpaint paint`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from inpaint.cli import options
from inpaint.cli.help import GroupedHelp
from inpaint.cli.terminal import show, show_status
from inpaint.errors import InpaintError, UsageError
from inpaint.solvers.lookup import method_from_command
from inpaint.solvers.registry import Method

if TYPE_CHECKING:
    from inpaint.paint.album import Album

_EXAMPLES = (
    ("photo.jpg", "paint over what should go"),
    ("scan.tif --mask dust", "correct the dust that was found"),
    ("scans --mask dust -o restored", "check each picture of a folder"),
    ("clip.mp4", "paint a mask for a video, and set its range"),
    ("photo.jpg --port 8000 --no-browser", "over SSH"),
)


@click.command("paint", GroupedHelp, short_help="Paint a mask in a browser, and see the repair.", examples=_EXAMPLES)
@click.argument("image", type=options.PATH, metavar="INPUT")
@options.mask_option("Start from this mask, as `inpaint run` takes it.")
@options.adjusting_options
@options.reading_mask_options
@options.method_option
@options.param_option
@click.option("-o", "--output", type=click.Path(readable=False), help="A file or a folder. Default: as `inpaint run`.")
@click.option("--format", metavar="EXT", help="The format that the page offers first. Default: the input's own.")
@options.recursive_option
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Default: any that is free.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.max_pixels_option
def command(image: Path, port: int, no_browser: bool, **given: Any) -> int:
    """Open a page on which to paint over what should go, see the repair, and save it with its mask.

    INPUT is a picture, a video, or a folder whose pictures are accepted or left one by one.

    The first line of output is the page's address. It works on this machine only. Ctrl-C ends it.
    """
    import threading
    import webbrowser

    from inpaint.paint.server import Server

    album, method = album_for(image, given), method_from_command(given["method"])
    try:
        server = Server(album, port)
    except OSError as error:
        raise InpaintError(f"Cannot listen on port {port}: {error.strerror}. Choose another --port.") from error
    with server, suppress(KeyboardInterrupt):
        show(server.address)
        show_status("Open that address to paint. Press Ctrl-C here when you are done.")
        threading.Thread(target=_warm_up, args=[method], daemon=True).start()
        if not no_browser:  # on a thread, since opening some browsers lasts until they close
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
    album.cancel()
    return 0


def album_for(image: Path, given: dict[str, Any]) -> "Album":
    """A lone file is opened now, so that any fault in it or in its masks is told at once."""
    from inpaint.batch.inputs import Input, find_inputs, is_folder, without_masks
    from inpaint.batch.planning import destination
    from inpaint.masks.kinds import KEEP, parse_source
    from inpaint.paint.album import Album

    method, params = method_from_command(given["method"]), dict(options.split_params(given["params"]))
    method.parse(params)
    masks = {each: parse_source(each) for each in given["specs"]}
    if any(each.kind == KEEP for each in masks.values()):
        raise UsageError("The page has no keep:PATH. Erase there what should be kept.")
    recipe = options.recipe(given, method.name, params, [*(each.kind for each in masks.values()), "dust"])  # for Find
    target = destination(given["output"], given["format"], [image])
    if not is_folder(image):
        album = Album([Input(image, Path(image.name))], masks, recipe, target)
        album.workbench(0).check_given()
        return album
    inputs = find_inputs([image], given["recursive"], [target.folder, *(each.path for each in masks.values())])
    for each in masks.values():
        inputs = without_masks(inputs, each.path, recipe.max_pixels)
    return Album(inputs, masks, recipe, target, image)


def _warm_up(method: Method) -> None:
    """Load what the first repair will need. If that fails, the repair itself says why."""
    with suppress(InpaintError):
        method.prepare()
