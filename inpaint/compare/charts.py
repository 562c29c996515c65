"""Small SVG charts, so that the page needs no library."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape

Series = Mapping[str, Sequence[tuple[float, float]]]
_WIDTH, _HEIGHT = 460, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 20, 14, 44


def _round_ticks(low: float, high: float) -> list[float]:
    """Round values that enclose a range."""
    span = max(high - low, 0.5)
    power = 10 ** math.floor(math.log10(span / 4))
    step = next(power * each for each in (1, 2, 5, 10) if span / (power * each) <= 6)
    return [index * step for index in range(math.floor(low / step), math.floor(high / step) + 2)]


def _decade_ticks(low: float, high: float) -> list[float]:
    return [10.0**power for power in range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 2)]


def _scale(ticks: Sequence[float], start: float, end: float, warp: Callable[[float], float]) -> Callable[[float], str]:
    low, high = warp(ticks[0]), warp(ticks[-1])
    return lambda value: f"{start + (end - start) * (warp(value) - low) / (high - low):.1f}"


def chart(title: str, series: Series, colours: Mapping[str, str], x_label: str, y_label: str, *, log_x: bool) -> str:
    """A figure with one line, or lone point, for each series."""
    xs, ys = zip(*(point for points in series.values() for point in points), strict=True)
    x_ticks, y_ticks = (_decade_ticks if log_x else _round_ticks)(min(xs), max(xs)), _round_ticks(min(ys), max(ys))
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM
    across, up = _scale(x_ticks, _LEFT, right, math.log10 if log_x else float), _scale(y_ticks, bottom, _TOP, float)
    parts = []
    for tick in x_ticks:
        parts.append(f'<path class="grid" d="M{across(tick)} {_TOP}V{bottom}"/>')
        parts.append(f'<text x="{across(tick)}" y="{bottom + 16}">{tick:g}</text>')
    for tick in y_ticks:
        parts.append(f'<path class="grid" d="M{_LEFT} {up(tick)}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 16}" y="{up(tick)}" dy="4">{tick:g}</text>')
    parts.append(f'<text x="{(_LEFT + right) / 2}" y="{_HEIGHT - 6}">{x_label}</text>')
    parts.append(f'<text transform="translate(12 {(_TOP + bottom) / 2}) rotate(-90)">{y_label}</text>')
    for name, points in series.items():
        line = " ".join(f"{across(x)},{up(y)}" for x, y in sorted(points))
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colours[name]}" stroke-width="2"/>')
        parts += [
            f'<circle cx="{across(x)}" cy="{up(y)}" r="5" fill="{colours[name]}">'
            f"<title>{name}: {x:.3g}, {y:.2f}</title></circle>"
            for x, y in points
        ]
    legend = " ".join(f'<span><i style="background:{colours[name]}"></i>{name}</span>' for name in series)
    return (
        f'<figure class="chart"><figcaption>{escape(title)}</figcaption>'
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
        f'<p class="legend">{legend}</p></figure>'
    )
