"""One class for each kind of specimen. A new kind is a file here, and an entry in `KINDS`."""

from fecrack.problem.geometries.base import Geometry
from fecrack.problem.geometries.bend import Bend
from fecrack.problem.geometries.compact import Compact
from fecrack.problem.geometries.eccentric import Eccentric
from fecrack.problem.geometries.edge_tension import EdgeTension
from fecrack.problem.geometries.middle import Middle

KINDS: dict[str, type[Geometry]] = {kind.name: kind for kind in (Middle, Compact, Eccentric, Bend, EdgeTension)}
