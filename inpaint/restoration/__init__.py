"""Arrays in, arrays out: check, cut regions, scale, solve, paste back."""

from inpaint.restoration.api import restore, restore_frames, restore_with
from inpaint.restoration.results import Result
from inpaint.restoration.settings import Iterate, Settings

__all__ = ["Iterate", "Result", "Settings", "restore", "restore_frames", "restore_with"]
