"""`auto` on a cloudy series of satellite dates, beside GDAL, interpolation in time, and DINEOF."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

import inpaint
from benchmarks.common import parser, publish, run_records, table, timed
from benchmarks.measurements import by_gdal

_HELD = 0.03  # of the known samples, by which DINEOF chooses its number of modes


def cloudier(series: np.ndarray, whole: int, seed: int) -> np.ndarray:
    """With `whole` dates lost, and the clouds of some dates laid over others until half of all is lost."""
    rng, clouds = np.random.default_rng(seed), np.isnan(series)
    missing = clouds.copy()
    missing[rng.choice(len(series), whole, replace=False)] = True
    while missing.mean() < 0.5:
        giver, taker = rng.integers(0, len(series), 2)
        missing[taker] |= clouds[giver]
    return np.where(missing, np.nan, series)


def in_time(series: np.ndarray) -> np.ndarray:
    """A straight line across each gap in each pixel's history."""
    dates, mean = np.arange(len(series)), np.nanmean(series)

    def bridge(history: np.ndarray) -> np.ndarray:
        seen = ~np.isnan(history)
        return np.interp(dates, dates[seen], history[seen]) if seen.any() else np.full(len(dates), mean)

    return np.apply_along_axis(bridge, 0, series)


def in_space(series: np.ndarray) -> np.ndarray:
    """GDAL on each date. It cannot fill one that is lost whole, which is then a line in time between its fills."""
    return in_time(np.array([each if np.isnan(each).all() else by_gdal(each, np.isnan(each)) for each in series]))


def dineof(series: np.ndarray) -> np.ndarray:
    """After Beckers and Rixen (2003): ever more modes are fitted in turn, while held-out samples gain."""
    mean = np.nanmean(series)
    given = series.reshape(len(series), -1).astype(float) - mean
    held = ~np.isnan(given) & (np.random.default_rng(0).random(given.shape) < _HELD)

    def fit(matrix: np.ndarray, free: np.ndarray, modes: int) -> np.ndarray:
        for _ in range(300):
            basis = np.linalg.eigh(matrix @ matrix.T)[1][:, -modes:]
            before, matrix = matrix, np.where(free, basis @ (basis.T @ matrix), matrix)
            if np.sqrt(np.mean((matrix - before)[free] ** 2)) < 1e-3 * np.nanstd(given):
                break
        return matrix

    free, fits = np.isnan(given) | held, []
    matrix = np.where(free, 0, given)
    while len(fits) < 3 or min(each[0] for each in fits[-3:]) == min(each[0] for each in fits):
        matrix = fit(matrix, free, len(fits) + 1)
        fits.append((np.mean((matrix - given)[held] ** 2), len(fits) + 1, matrix))
    _, modes, matrix = min(fits)
    return fit(np.where(held, given, matrix), np.isnan(given), modes).reshape(series.shape) + mean


def by_auto(series: np.ndarray) -> np.ndarray:
    return inpaint.restore_frames(series, np.isnan(series)).image


def from_files(series: np.ndarray, form: str) -> np.ndarray:
    """Through the command, as pages, as bands, or as a folder."""
    with tempfile.TemporaryDirectory() as folder:
        given, filled = Path(folder, "in.tif"), Path(folder, "out.tif")
        if form != "folder":
            tifffile.imwrite(
                given, series, photometric="minisblack", planarconfig="separate" if form == "bands" else None
            )
            run_records(given, "--mask", "nan", "-o", filled)
            return tifffile.imread(filled)
        Path(folder, "in").mkdir()
        for number, date in enumerate(series):
            tifffile.imwrite(Path(folder, "in", f"{number:03}.tif"), date)
        run_records("in", "--sequence", "--mask", "nan", "-o", "out/", cwd=Path(folder))
        return np.array([tifffile.imread(each) for each in sorted(Path(folder, "out").glob("*.tif"))])


def main() -> None:
    given = parser(__doc__, data=True).parse_args()
    truth, lost20, lost40 = (
        tifffile.imread(given.data / f"dates/{name}.tif") for name in ("truth", "lost20", "lost40")
    )
    cases = {
        "20%": lost20,
        "40%": lost40,
        "50%": cloudier(lost40, 0, 10),
        "50%, 4 dates whole": cloudier(lost40, 4, 11),
    }

    def error(filled: np.ndarray, series: np.ndarray) -> float:
        return 1000 * float(np.sqrt(np.mean((filled - truth)[np.isnan(series) & ~np.isnan(truth)] ** 2)))

    by_auto(lost20[:8])
    rows = []
    for name, series in cases.items():
        fills, seconds = zip(
            *(timed(partial(fill, series)) for fill in (in_space, in_time, dineof, by_auto)), strict=True
        )
        *peers, ours = (error(each, series) for each in fills)
        forms = [error(from_files(series, form), series) for form in ("pages", "bands", "folder")]
        figures = (f"{each:.1f}" for each in (*peers, max(ours, *forms)))
        rows.append([name, *figures, f"{seconds[3] / seconds[2]:.1f}×"])
    header = ["Lost", "GDAL", "Linear in time", "DINEOF", "`auto`", "Time over DINEOF's"]
    small, large = (timed(partial(by_auto, np.tile(lost40, (1, n, n))))[1] for n in (4, 8))
    growth = f"At 800×800 it takes {large / small:.1f} times as long as at 400×400."
    publish("quality.md", "dates", f"{table(header, rows)}\n\n{growth}", given.write)


if __name__ == "__main__":
    main()
