"""The HTML of a run or a sweep. Every piece of text goes through `escape`."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.folder import load_result
from fecrack.files.holding import holding
from fecrack.files.markup import image, table
from fecrack.files.pages import OPENING, REPORT, is_report
from fecrack.plots.drawings import draw, kinds_of
from fecrack.results.result import Result
from fecrack.results.snapshot import Snapshot
from fecrack.results.summary import THICKNESS_MEANS, describe_model, describe_thickness
from fecrack.studies.sweep import INDEX, Sweep, load_sweep

_MOST_CYCLES_SHOWN = 24
_FIGURE_TITLES = {
    "opening": "Opening levels",
    "front": "Along the front",
    "contact": "Contact on the crack face",
    "growth": "Crack growth",
    "faces": "Crack faces",
    "wake": "Plastic wake",
    "loop": "Gauge loop",
    "extensometers": "Extensometers",
}


def write_report(
    source: Result | Sweep | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> Path:
    """Write one page for a result, a sweep, or the folder of either. It goes in that folder unless `out` is given."""
    if isinstance(source, Result | Sweep):
        if out is None:
            raise InputError("out", "is missing; give the path of the page")
        subject = source
    else:
        folder = Path(source)
        subject = load_sweep(folder) if os.path.exists(folder / INDEX) else load_result(folder)
        if not out:
            out = (folder if folder.is_dir() else folder.parent) / REPORT
            # A folder's own page is only a view of it, so it may always be made again.
            overwrite = overwrite or is_report(out)
    page = Path(out)
    with holding(page.parent, page.name):
        claim_folder(page.parent, [page.name], overwrite=overwrite)
        write_atomically(page, _sweep_page(subject) if isinstance(subject, Sweep) else _run_page(subject))
    return page


def _run_page(result: Result) -> str:
    case, about = result.case, result.summary()
    rows = f"{len(result):,} advances" if result.stations is None else f"{len(result.stations.crack_length)} stations"
    status = f"{rows}, {result.status}. {result.reason} fecrack {result.version}."
    parts = [
        f"<p>{escape(f'{describe_model(case)}: {status}')}</p>",
        _thickness(result),
        _warnings(result.warnings),
    ]
    if len(result):
        parts += ["<h2>At the end of each stage</h2>", table(about["stage_ends"])]
        parts += [
            table([{name: value for name, value in about["headline"].items() if name not in about["stage_ends"][0]}])
        ]
    for kind, title in _FIGURE_TITLES.items():
        if kind in kinds_of(result):
            parts += [
                f"<h2>{title}</h2>",
                image(draw(result, kind), title),
                _face_view(result) if kind == "faces" else "",
            ]
    parts += [f"<h2>Read for {name}</h2><pre>{escape(str(each))}</pre>" for name, each in case.readings.items()]
    return _page(case.title or "fecrack run", [*parts, _inputs("Inputs", about["inputs"])])


def _thickness(result: Result) -> str:
    if result.front is None or not len(result):
        return ""
    return f"<p>{escape(describe_thickness(result.case, result.history, result.front))} {escape(THICKNESS_MEANS)}</p>"


def _sweep_page(sweep: Sweep) -> str:
    parts = [
        _warnings(f"Case {row['case']} is {row['status']}. {row['reason']}" for row in sweep.unfinished),
        table(sweep.brief_rows),
    ]
    parts += ["<h2>Lives</h2>", image(sweep.plot_lives(), "Lives")] if sweep.has_lives else []
    solved = [(number, result) for number, result in enumerate(sweep.results, 1) if result]
    if solved:
        parts += ["<h2>Opening levels</h2>"]
        parts += [image(sweep.plot(against=against), "Opening levels") for against in ("crack_length", "delta_k")]
        number, first = solved[0]
        parts += [f"<h2>Crack faces of case {number}</h2>", _face_view(first)] if first.snapshots else []
    lives = {row["case"]: [row["warnings"]] for row in sweep.rows if "outcome" in row}
    warned = sorted(({number: list(result.warnings) for number, result in solved} | lives).items())
    cautions = [f"Case {number}: {warning}" for number, warnings in warned for warning in warnings if warning]
    parts += ["<h2>Warnings</h2>", _warnings(cautions)] if cautions else []
    parts += [_inputs(f"Inputs of case {number}", first.summary()["inputs"]) for number, first in solved[:1]]
    return _page(sweep.title or "fecrack sweep", parts)


def _page(title: str, parts: list[str]) -> str:
    return (
        f'{OPENING}<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{_resource('page.css')}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "</body></html>\n"
    )


def _resource(name: str) -> str:
    return resources.files("fecrack.report").joinpath(name).read_text("utf-8")


def _warnings(warnings: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(warning[:1].upper() + warning[1:])}</li>" for warning in warnings)
    return f'<ul class="warnings">{items}</ul>' if items else ""


def _inputs(heading: str, inputs: Mapping[str, Any]) -> str:
    rows = [{"key": key, "value": value} for key, value in _leaves("", inputs) if value != ""]
    return f"<h2>{escape(heading)}</h2><p>In mm, MPa, N, MPa√m, 1/mm and mm/cycle.</p>{table(rows)}"


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _leaves(f"{key}.{name}".lstrip("."), item)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves(f"{key}[{number}]", item)
    else:
        yield key, value


def _touching(shot: Snapshot) -> list[list[int]] | None:
    """Where any plane touches, at each load. A mean gap cannot show that."""
    return None if shot.face_map is None else (shot.face_map.pressures > 0).any(axis=2).astype(int).tolist()


def _face_view(result: Result) -> str:
    shown = result.snapshots[::-1][:: 1 + (len(result.snapshots) - 1) // _MOST_CYCLES_SHOWN][::-1]
    cycles = [
        {
            "behind": (shot.crack_length - shot.face_x).tolist(),
            "loads": (shot.forces / shot.forces[-1]).tolist(),
            "gaps": [[float(f"{gap:.4g}") for gap in row] for row in 1e3 * np.maximum(shot.gaps, 0.0)],
            "touching": _touching(shot),
            "zone": float(result.case.plastic_zone(result.at(shot.crack_length)["k_max"])),
        }
        for shot in shown
    ]
    options = "".join(f"<option>a = {shot.crack_length:.4g} mm</option>" for shot in shown)
    note = "" if shown[0].face_map is None else "<p>Gaps are means over the thickness.</p>"
    return (
        f'{note}<p class="controls"><select id="which" aria-label="crack length">{options}</select>'
        '<label>load <input id="level" type="range" min="0" max="1" step="0.005" value="0.5"></label>'
        '<label>zoom to the tip <input id="zoom" type="range" min="0" max="1" step="0.01" value="0"></label>'
        '<button id="play">Play</button></p><canvas id="faces" width="960" height="240"></canvas><p id="readout"></p>'
        f'<script id="face-data" type="application/json">{json.dumps(cycles)}</script>'
        f"<script>{_resource('faces.js')}</script>"
    )
