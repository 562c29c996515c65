"""index.html. It loads nothing but the pictures beside it."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from urllib.parse import quote

from inpaint.compare.charts import chart
from inpaint.compare.ranking import FIGURES, TEXT_COLUMNS, Standing, cells
from inpaint.jobs.records import Record

_PSNR = "PSNR of missing pixels, dB"


def _table(ranked: Sequence[Standing]) -> str:
    header, rows = cells(ranked, escape)
    kinds = ["text"] * TEXT_COLUMNS + ["number"] * (len(header) - TEXT_COLUMNS)
    head = "".join(f'<th class="{kind}"><button>{name}</button></th>' for kind, name in zip(kinds, header, strict=True))
    body = "\n".join(
        "<tr>" + "".join(f'<td class="{kind}">{cell}</td>' for kind, cell in zip(kinds, row, strict=True)) + "</tr>"
        for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


def _charts(ranked: Sequence[Standing]) -> Iterator[str]:
    names = sorted({each.method for each in ranked})
    colours = {name: f"hsl({(210 + 137.5 * at) % 360:.0f} 70% {42 + 9 * (at % 3)}%)" for at, name in enumerate(names)}
    against_time: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(dict)
    against_share: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for each in ranked:
        if (psnr := each.means.get("psnr_missing")) is not None:
            against_time[each.damage][each.method] = [(max(each.means["seconds"], 1e-3), psnr)]
            against_share[each.kind][each.method].append((100 * (each.missing or 0), psnr))
    for damage, series in against_time.items():
        yield chart(f"Quality against time: {damage}", series, colours, "Seconds an image", _PSNR, log_x=True)
    for kind, series in against_share.items():
        if kind != "file" and any(len(points) > 1 for points in series.values()):
            yield chart(f"Quality against the missing share: {kind}", series, colours, "Missing, %", _PSNR, log_x=False)


def _url(path: Path, folder: Path) -> str:
    return "/".join(quote(os.fsencode(part), safe="") for part in path.relative_to(folder).parts)


def _card(row: Record, folder: Path) -> str:
    title = f"<b>{row['method']}</b> · {escape(row['damage'])} · seed {row['seed']}<br>{escape(row['input'])}"
    opening = f'<figure class="result" data-method="{row["method"]}" data-mask="{escape(row["damage"])}">'
    if row["status"] == "error":
        return f'{opening}<figcaption>{title}</figcaption><p class="failed">{escape(row["error"])}</p></figure>'

    def picture(view: str) -> str:
        size = f'width="{row["width"]}" height="{row["height"]}"'
        return f'<img class="{view}" loading="lazy" alt="{view}" {size} src="{_url(row["panels"], folder)}.{view}.png">'

    figures = [f"{name} {row[key]:.{digits}f}" for key, (name, digits) in FIGURES.items() if row.get(key) is not None]
    return (
        f'{opening}<figcaption>{title}</figcaption><div class="views"><div class="slider">'
        f'{picture("restored")}{picture("damaged")}<input type="range" aria-label="Damaged or restored"></div>'
        f"{picture('error') if row.get('rmse') is not None else ''}</div>"
        f'<p>{" · ".join(figures)} · <a href="{_url(Path(row["output"]), folder)}">file</a></p></figure>'
    )


def page(ranked: Sequence[Standing], rows: Sequence[Record], folder: Path) -> str:
    """The HTML for a ranking and its flat records, to be saved in `folder`."""

    def choices(key: str) -> str:
        values = map(escape, dict.fromkeys(row[key] for row in rows))
        return "".join(f'<option value="{value}">{value}</option>' for value in values)

    order = {(each.damage, each.method): at for at, each in enumerate(ranked)}
    cards = sorted(rows, key=lambda row: (row["input"], row["seed"], order[row["damage"], row["method"]]))
    template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        table=_table(ranked),
        charts="\n".join(_charts(ranked)),
        masks=choices("damage"),
        methods=choices("method"),
        cards="\n".join(_card(row, folder) for row in cards),
    )
