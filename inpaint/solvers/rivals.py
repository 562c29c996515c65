"""The fills of scikit-image and OpenCV, which papers usually compare with."""

from collections.abc import Callable

import numpy as np

from inpaint.arrays import Array, Mask, is_shared
from inpaint.errors import InpaintError
from inpaint.libraries import Library
from inpaint.solvers.functions import method_of

_INSTALL = "This method needs OpenCV's contrib build. Run `pip install opencv-contrib-python-headless`."
_cv2, _skimage = Library("cv2", _INSTALL), Library("skimage.restoration.inpaint")


def _biharmonic(image: Array, missing: Mask) -> Array:
    """scikit-image's biharmonic fill."""
    if is_shared(missing):
        return _skimage.inpaint_biharmonic(image.copy(), missing[..., 0].copy(), channel_axis=2)  # it needs C order
    return np.dstack([_biharmonic(image[..., [at]], missing[..., [at]]) for at in range(image.shape[2])])


def _by_opencv(fill: Callable[[Array, Array], Array], image: Array, missing: Mask, may_be_deep: bool = True) -> Array:
    """OpenCV takes 8-bit BGR with one mask. Anything else goes channel by channel, in 16 bits if it needs them."""
    is_deep = may_be_deep and np.abs(255 * image - np.rint(255 * image)).max() > 1e-3
    if image.shape[2] > 1 and (is_deep or image.shape[2] != 3 or not is_shared(missing)):
        channels = (np.s_[..., at : at + 1] for at in range(image.shape[2]))
        return np.dstack([_by_opencv(fill, image[each], missing[each], may_be_deep) for each in channels])
    white, dtype = (65535, np.uint16) if is_deep else (255, np.uint8)
    filled = fill(np.ascontiguousarray(np.rint(white * image[..., ::-1]), dtype), missing[..., 0] * np.uint8(255))
    return np.atleast_3d(filled)[..., ::-1] / white


def _telea(image: Array, missing: Mask, *, radius: int = 3) -> Array:
    """OpenCV's fast marching."""
    return _by_opencv(lambda pixels, mask: _cv2.inpaint(pixels, mask, radius, _cv2.INPAINT_TELEA), image, missing)


def _navier_stokes(image: Array, missing: Mask, *, radius: int = 3) -> Array:
    """OpenCV's fill along lines of equal brightness."""
    return _by_opencv(lambda pixels, mask: _cv2.inpaint(pixels, mask, radius, _cv2.INPAINT_NS), image, missing)


def _fsr(image: Array, missing: Mask, *, best: bool = False) -> Array:
    """OpenCV's frequency selective reconstruction, in 8 bits."""
    if not hasattr(_cv2, "xphoto"):
        raise InpaintError(_INSTALL)

    def fill(pixels: Array, mask: Array) -> Array:
        result, xphoto = np.zeros_like(pixels), _cv2.xphoto
        # This function alone takes a mask of what is known.
        xphoto.inpaint(pixels, ~mask, result, xphoto.INPAINT_FSR_BEST if best else xphoto.INPAINT_FSR_FAST)
        return result

    return _by_opencv(fill, image, missing, may_be_deep=False)


METHODS = [
    method_of(_biharmonic, "biharmonic", "skimage.restoration.inpaint_biharmonic", (_skimage,)),
    method_of(_telea, "telea", "cv2.inpaint with INPAINT_TELEA", (_cv2,)),
    method_of(_navier_stokes, "navier-stokes", "cv2.inpaint with INPAINT_NS", (_cv2,)),
    method_of(_fsr, "fsr", "cv2.xphoto.inpaint with INPAINT_FSR_FAST, or with best=true INPAINT_FSR_BEST", (_cv2,)),
]
