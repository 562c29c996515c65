"""What the TIFF tests share."""

import numpy as np
import tifffile
from support import holes, photo

import inpaint

MASK = holes(photo().shape)
GREY = photo()[..., 1].copy()
QUICK = ("in.tif", "--mask", "mask.png", "-m", "smooth", "-o", "out.tif")
SECRET = np.random.default_rng(0).integers(0, 255, GREY.shape, np.uint8)
WITH_SECRET = np.where(MASK, SECRET, GREY)
A_SECRET_ROW = SECRET[9, 8:32].tobytes()


def smooth(image):
    return inpaint.restore(image, MASK, "smooth").image


def tags(path, page=0):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.astuple()[1:4] for tag in file.pages[page].tags if tag.code not in (273, 279, 324, 325)}
