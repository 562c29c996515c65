"""index.html. It loads nothing but the pictures beside it."""

import os
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from urllib.parse import quote

from inpaint.compare.charts import Chart
from inpaint.compare.drawing import NO_PLOTS
from inpaint.compare.ranking import FIGURES, TEXT_COLUMNS, Standing, cells
from inpaint.jobs.records import Record


def _table(ranked: Sequence[Standing]) -> str:
    header, rows = cells(ranked, escape)
    kinds = ["text"] * TEXT_COLUMNS + ["number"] * (len(header) - TEXT_COLUMNS)
    head = "".join(f'<th class="{kind}"><button>{name}</button></th>' for kind, name in zip(kinds, header, strict=True))
    body = "\n".join(
        "<tr>" + "".join(f'<td class="{kind}">{cell}</td>' for kind, cell in zip(kinds, row, strict=True)) + "</tr>"
        for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


def _charts(charts: Sequence[Chart]) -> str:
    shown = ((quote(each.name, safe=""), escape(each.title)) for each in charts if each.metric == "psnr_missing")
    return "\n".join(f'<img class="chart" src="charts/{name}.svg" alt="{title}">' for name, title in shown) or NO_PLOTS


def _url(path: Path, folder: Path) -> str:
    return "/".join(quote(os.fsencode(part), safe="") for part in Path(os.path.relpath(path, folder)).parts)


def _card(row: Record, folder: Path) -> str:
    method = escape(row["label"])
    title = f"<b>{method}</b> · {escape(row['damage'])} · seed {row['seed']}<br>{escape(row['input'])}"
    opening = f'<figure class="result" data-method="{method}" data-mask="{escape(row["damage"])}">'
    if row["status"] == "error":
        return f'{opening}<figcaption>{title}</figcaption><p class="failed">{escape(row["error"])}</p></figure>'

    def picture(view: str) -> str:
        size = f'width="{row["width"]}" height="{row["height"]}"'
        source = f"{_url(row['job'].panels, folder)}.{view}.png"
        return f'<img class="{view}" loading="lazy" alt="{view}" {size} src="{source}">'

    figures = [f"{name} {row[key]:.{digits}f}" for key, (name, digits) in FIGURES.items() if row.get(key) is not None]
    return (
        f'{opening}<figcaption>{title}</figcaption><div class="views"><div class="slider">'
        f'{picture("restored")}{picture("damaged")}<input type="range" aria-label="Damaged or restored"></div>'
        f"{picture('error') if row.get('rmse') is not None else ''}</div>"
        f'<p>{" · ".join(figures)} · <a href="{_url(Path(row["output"]), folder)}">file</a></p></figure>'
    )


def page(ranked: Sequence[Standing], rows: Sequence[Record], charts: Sequence[Chart], folder: Path) -> str:
    """The HTML for a ranking and its flat records, to be saved in `folder`."""

    def choices(key: str) -> str:
        values = map(escape, dict.fromkeys(row[key] for row in rows))
        return "".join(f'<option value="{value}">{value}</option>' for value in values)

    order = {(each.damage, each.method): at for at, each in enumerate(ranked)}
    cards = sorted(rows, key=lambda row: (row["input"], row["seed"], order[row["damage"], row["label"]]))
    template = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        table=_table(ranked),
        charts=_charts(charts),
        masks=choices("damage"),
        methods=choices("label"),
        cards="\n".join(_card(row, folder) for row in cards),
    )
