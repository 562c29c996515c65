"""`inpaint paint`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from inpaint.cli import options
from inpaint.cli.help import GroupedHelp
from inpaint.cli.terminal import show, show_status
from inpaint.errors import InpaintError, UsageError
from inpaint.solvers.lookup import method_from_command
from inpaint.solvers.registry import Method

_EXAMPLES = (
    ("photo.jpg", "paint over what should go"),
    ("scan.tif --mask dust", "correct the dust that was found"),
    ("clip.mp4", "paint a mask for a video, and set its range"),
    ("photo.jpg --port 8000 --no-browser", "over SSH"),
)


@click.command("paint", GroupedHelp, short_help="Paint a mask in a browser, and see the repair.", examples=_EXAMPLES)
@click.argument("image", type=options.PATH)
@options.mask_option("Start from this mask, as `inpaint run` takes it.")
@options.adjusting_options
@options.reading_mask_options
@options.method_option
@options.param_option
@click.option("-o", "--output", type=click.Path(readable=False), help="Where Save writes. Default: as `inpaint run`.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Default: any that is free.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.max_pixels_option
def command(image: Path, port: int, no_browser: bool, **given: Any) -> int:
    """Open a page on which to paint over what should go, see the repair, and save it with its mask.

    For a video it shows the repair of one frame, and saves the mask with the command for the whole clip.

    The first line of output is the page's address. It works on this machine only. Ctrl-C ends it.
    """
    import threading
    import webbrowser

    from inpaint.batch.inputs import Input, is_folder
    from inpaint.batch.planning import destination, plan_jobs
    from inpaint.files.video import is_video
    from inpaint.masks.kinds import parse_source
    from inpaint.paint.footage import VideoWorkbench
    from inpaint.paint.server import Server
    from inpaint.paint.workbench import Workbench

    if is_folder(image):
        raise UsageError(f"{image} is a folder. Paint one of its images; Save shows the command for the rest.")
    method, params = method_from_command(given["method"]), dict(options.split_params(given["params"]))
    method.parse(params)
    masks = list(map(parse_source, given["specs"]))
    recipe = options.recipe(given, method.name, params, [*(each.kind for each in masks), "dust"])  # the page finds it
    target = destination(given["output"], None, [image])
    (job,) = plan_jobs([Input(image, Path(image.name))], masks, None, recipe, target)
    if job.error is not None:
        raise InpaintError(job.error)
    workbench = VideoWorkbench(job) if is_video(image) else Workbench(job)
    try:
        server = Server(workbench, port)
    except OSError as error:
        raise InpaintError(f"Cannot listen on port {port}: {error.strerror}. Choose another --port.") from error
    with server, suppress(KeyboardInterrupt):
        show(server.address)
        show_status("Open that address to paint. Press Ctrl-C here when you are done.")
        threading.Thread(target=_warm_up, args=[method], daemon=True).start()
        if not no_browser:  # on a thread, since opening some browsers lasts until they close
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
    workbench.cancel({})
    return 0


def _warm_up(method: Method) -> None:
    """Load what the first repair will need. If that fails, the repair itself says why."""
    with suppress(InpaintError):
        method.prepare()
