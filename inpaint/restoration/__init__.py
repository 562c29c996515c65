"""The one path around every solver: check, split, scale, solve, paste back."""

from inpaint.restoration.pipeline import Result, restore, restore_with
from inpaint.restoration.settings import Iterate, Settings

__all__ = ["Iterate", "Result", "Settings", "restore", "restore_with"]
