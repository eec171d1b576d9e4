"""The view in which a reader opens and closes the crack faces. `faces.js` draws it."""

import json
import math

import numpy as np

from fecrack.problem.loading import SingleCycle
from fecrack.report.html_parts import resource
from fecrack.results.result import Result
from fecrack.results.snapshot import Snapshot

_MOST_SHOWN = 32


def face_view(result: Result) -> str:
    """The controls, the canvas and the data of a result's snapshots. A page can hold only one such view."""
    # Its loads are parts of a tensile peak, which a compression precrack does not have.
    if not (tensile := [shot for shot in result.snapshots if shot.forces[-1] > 0]):
        return ""
    # Counted back from the last, which is always shown.
    shown = list(reversed(tensile[:: -math.ceil(len(tensile) / _MOST_SHOWN)]))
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
    options = "".join(f"<option>{_name(result, shot)}</option>" for shot in shown)
    note = "" if shown[0].face_map is None else "<p>Gaps are means over the thickness.</p>"
    return (
        f'{note}<p class="controls"><select id="which" aria-label="crack length">{options}</select>'
        '<label>load <input id="level" type="range" min="0" max="1" step="0.005" value="0.5"></label>'
        '<label>zoom to the tip <input id="zoom" type="range" min="0" max="1" step="0.01" value="0"></label>'
        '<button id="play">Play</button></p><canvas id="faces" width="960" height="240"></canvas><p id="readout"></p>'
        f'<script id="face-data" type="application/json">{json.dumps(cycles)}</script>'
        f"<script>{resource('faces.js')}</script>"
    )


def _name(result: Result, shot: Snapshot) -> str:
    row = np.argmin(np.abs(result["crack_length"] - shot.crack_length))
    stage = result.case.load[int(result["stage"][row]) - 1]
    place = f"a = {shot.crack_length:.4g} mm"
    return f"{place}, {stage.type}" if isinstance(stage, SingleCycle) else place


def _touching(shot: Snapshot) -> list[list[int]] | None:
    """Where any plane touches, at each load. A mean gap cannot show that, nor one of a notch that has narrowed."""
    if shot.face_map is None:
        return (shot.pressures > 0).astype(int).tolist() if shot.gaps.min() < -1e-6 else None
    return (shot.face_map.pressures > 0).any(axis=2).astype(int).tolist()  # type: ignore[no-any-return]
