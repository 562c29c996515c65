"""The command group, and the one place where faults become messages and exit statuses."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

import click

from inpaint import __version__
from inpaint.cli.terminal import show_error, show_notices
from inpaint.errors import InpaintError, UsageError, internal_error, suggestion

COMMANDS = ("run", "paint", "compare", "masks", "methods", "score")
FAILED, WRONG_USAGE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


class _Commands(click.Group):
    """Loads only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return import_module(f"inpaint.cli.{cmd_name}").command
        if ctx.resilient_parsing:
            return None
        hint = suggestion(cmd_name, COMMANDS)
        raise UsageError(f"No such command '{cmd_name}'.{hint} Use one of: {', '.join(COMMANDS)}.")

    def invoke(self, ctx: click.Context) -> int:
        # Caught here, because click would turn these into status 1.
        try:
            return super().invoke(ctx) or 0
        except KeyboardInterrupt:
            show_error("Interrupted. Every output is whole; --skip-existing resumes a batch.")
            return INTERRUPTED
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush fails too
            return PIPE_CLOSED


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="inpaint")
def cli() -> None:
    """Fill in the missing parts of images and videos, on a CPU and with nothing to download.

    \b
    Repair a photograph:  inpaint run photo.png --mask mask.png
    Paint what to remove: inpaint paint photo.png
    Remove a logo:        inpaint run clip.mp4 --mask rect:20,20,120,40
    Run an experiment:    inpaint run --method tqnm --mask text img.png
    """


def invoke(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status.

    By default it is the process's own, which is the only one whose wildcards click expands on Windows.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Unwinding, unlike dying, stops the workers and writes the report.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with show_notices():
            return cli.main(arguments, "inpaint", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.ClickException as error:
        show_error(error.format_message())
        return error.exit_code
    except click.Abort:
        return INTERRUPTED
    except InpaintError as error:
        show_error(error.for_command)
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    except OSError as error:
        show_error(f"{error.filename or 'Standard output'}: {error.strerror}. Check the path and the free space.")
        return FAILED
    except MemoryError:
        show_error("Out of memory. Try a smaller image.")
        return FAILED
    except Exception as error:
        show_error(internal_error(error))
        return FAILED
    finally:
        signal.signal(signal.SIGTERM, previous)
