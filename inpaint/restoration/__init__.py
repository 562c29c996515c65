"""The one path around every solver: check, split, scale, solve, paste back."""

from inpaint.restoration.api import restore, restore_frames, restore_with
from inpaint.restoration.frame import Frame
from inpaint.restoration.pipeline import Result
from inpaint.restoration.settings import Iterate, Settings

__all__ = ["Frame", "Iterate", "Result", "Settings", "restore", "restore_frames", "restore_with"]
