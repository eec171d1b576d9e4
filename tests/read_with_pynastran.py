"""Prints what pyNastran reads in each file named, as JSON. It needs numpy < 2, and so a Python of its own."""

import json
import sys
from pathlib import Path

from pyNastran.bdf.bdf import read_bdf
from pyNastran.bdf.bdf_interface.utils import to_fields


def content(file):
    model = read_bdf(file, validate=True, xref=True, debug=None)
    (section,), (material,) = model.properties.values(), model.materials.values()
    # Its PSHELL forgets the −1 that asks for plane strain, so that comes from its splitter of fields.
    shells = [to_fields([line], "PSHELL*") for line in Path(file).read_text().splitlines() if line.startswith("PSHELL")]
    return {
        "nodes": [model.nodes[label].xyz.tolist() for label in range(1, len(model.nodes) + 1)],
        "cells": [element.node_ids for element in model.elements.values()],
        "kinds": sorted({f"{element.type} {element.pid_ref.type}" for element in model.elements.values()}),
        "sets": {each.comment.strip("$ \n").lower(): each.ids for each in model.sets.values()},
        "elastic": [material.e, material.nu],
        "thickness": getattr(section, "t", None),
        "bending_material": [fields[4].strip() for fields in shells],
        "rejected": model.reject_count,
    }


print(json.dumps([content(file) for file in sys.argv[1:]]))
