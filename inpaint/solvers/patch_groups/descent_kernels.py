"""The per-pixel loops of `nonlocal`. They visit only the listed pixels, so sparse damage is cheap."""

from numba import float32, uintp

from inpaint.arrays import Array
from inpaint.solvers.simd.compiling import kernel


@kernel("void(f4[:, ::1], f4[::1], i8[::1], i8, i8, i8, f4[::1])")
def blur(planes: Array, tint: Array, pixels: Array, height: int, width: int, pitch: int, guide: Array) -> None:
    """The slightly blurred luminance that patches are matched on."""
    for at in pixels:
        y, x = at // pitch, at % pitch
        up, down, left, right = pitch * (y > 0), pitch * (y < height - 1), int(x > 0), int(x < width - 1)
        value = float32(0)
        for c in range(len(planes)):
            around = planes[c, uintp(at - up)] + planes[c, uintp(at + down)]
            around += planes[c, uintp(at - left)] + planes[c, uintp(at + right)]
            value += tint[c] * (float32(0.44) * planes[c, uintp(at)] + float32(0.14) * around)
        guide[uintp(at)] = value


@kernel("void(f4[:, ::1], f4[:, :, ::1], i8[::1], i8, i8, i8, f4, f4[:, ::1])")
def collect(
    planes: Array, sums: Array, pixels: Array, height: int, width: int, pitch: int, bending: float, slopes: Array
) -> None:
    """Each pixel's slope: the mean of what the groups would remove, plus a little of Δ²u.

    `sums` has one block for each share of the work, whose last plane holds the weights. What is
    read is reset to zero.
    """
    channels = len(planes)
    for i in range(len(pixels)):
        at = pixels[i]
        weight = float32(1e-20)
        for block in range(len(sums)):
            weight += sums[block, channels, uintp(at)]
            sums[block, channels, uintp(at)] = 0
        inland = 2 <= at // pitch < height - 2 and 2 <= at % pitch < width - 2
        for c in range(channels):
            slope = float32(0)
            for block in range(len(sums)):
                slope += sums[block, c, uintp(at)] / weight
                sums[block, c, uintp(at)] = 0
            if inland:
                curve = planes[c, uintp(at)]
                for one, other in ((1, pitch), (pitch, -1), (-1, -pitch), (-pitch, 1)):
                    curve -= float32(0.4) * planes[c, uintp(at + one)]
                    curve += float32(0.1) * planes[c, uintp(at + one + other)]
                    curve += float32(0.05) * planes[c, uintp(at + 2 * one)]
                slope += bending * curve
            slopes[c, i] = slope
