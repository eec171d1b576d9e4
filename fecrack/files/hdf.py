"""A whole result as one HDF5 file. Checkpoints use the same format.

Only arrays and text are stored, so opening a file runs no code. To change the layout, raise
`FORMAT_VERSION` and keep reading the older ones, through `results/older.py`; tests/data holds a file of each.
"""

import errno
import io
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fecrack.errors import InputError
from fecrack.files.atomic import unreadable
from fecrack.problem.rows import Rows
from fecrack.reading.account import Reading
from fecrack.results.older import from_format_1, stored_case
from fecrack.results.result import Result
from fecrack.results.snapshot import FaceMap, Fields, Front, Loop, Snapshot, Stations

FORMAT_VERSION = 3


def result_bytes(result: Result) -> bytes:
    """The content of result.h5. It is built in memory, since HDF5 copes badly with a full disk."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        file.attrs["format"] = "fecrack result"
        file.attrs["format_version"] = FORMAT_VERSION
        case = result.case.to_dict()
        if not result.case.specimen.thickness_is_stated:
            del case["specimen"]["thickness"]
        if result.case.model.leaves_resolution_open:
            del case["model"]["elements_per_zone"]
        about = {
            "case": case,
            "warnings": result.warnings,
            "read": {name: reading.to_dict() for name, reading in result.case.readings.items()},
            **{name: getattr(result, name) for name in ("status", "reason", "seconds", "version")},
        }
        tables: dict[str, Any] = {}

        def set_aside(rows: Rows) -> dict[str, str]:
            tables[str(len(tables))] = rows.values
            return {"table": str(len(tables) - 1)}

        text = json.dumps(about, default=set_aside)
        _write(file, {"about": np.frombuffer(text.encode(), np.uint8), "tables": tables})
        _write(file, {"history": result.history, "state": result.state, "front": result.front})
        _write(file, {"stations": result.stations})
        _write(
            file,
            {"snapshots": {f"{number:04d}": snapshot for number, snapshot in enumerate(result.snapshots)}},
        )
    return buffer.getvalue()


def _write(group: h5py.Group, items: dict[str, Any]) -> None:
    for name, value in items.items():
        if isinstance(value, tuple | dict):
            members = value if isinstance(value, dict) else value._asdict()  # type: ignore[attr-defined]
            _write(group.create_group(name, track_order=True), members)
        elif value is not None:
            checked = np.ndim(value) > 0 and np.size(value) > 0
            group.create_dataset(name, data=value, fletcher32=checked)


def _read(group: h5py.Group) -> dict[str, Any]:
    return {name: _read(item) if isinstance(item, h5py.Group) else np.asarray(item[()]) for name, item in group.items()}


def result_from_bytes(content: bytes) -> Result:
    """The inverse of `result_bytes`."""
    return read_result(io.BytesIO(content))


def read_result(path: Path | io.BytesIO) -> Result:
    """Read a result or a checkpoint."""
    try:
        # Given a stream, HDF5 takes no lock. None is needed, since fecrack replaces a file and never changes it.
        with path.open("rb") if isinstance(path, Path) else path as stream, h5py.File(stream, "r") as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(str(path), f"has format {version}, but this fecrack reads up to format "
                                 f"{FORMAT_VERSION}; upgrade fecrack to a newer version to open it")  # fmt: skip
            return _result(_read(file), version)
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        # HDF5's own complaints have no number, and a damaged address makes an invalid seek.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise unreadable(path, error) from None
        raise InputError(str(path), "is truncated, damaged or not a fecrack file; restore a copy, or run the "
                         "case again with --overwrite") from None  # fmt: skip


def _result(content: dict[str, Any], format_version: int) -> Result:
    about = json.loads(
        content["about"].tobytes(),
        object_hook=lambda keys: content["tables"][keys["table"]] if "table" in keys else keys,
    )
    case = stored_case(about.pop("case"))
    for name, reading in about.pop("read", {}).items():
        case.tables_with_files[name].note_reading(Reading.from_dict(reading))
    state = content["state"]
    if format_version == 1:
        case, state = from_format_1(case, state)
    return Result(
        case=case,
        history=content["history"],
        snapshots=tuple(_snapshot(**stored) for stored in content["snapshots"].values()),
        warnings=tuple(about.pop("warnings")),
        state=state,
        front=Front(**content["front"]) if "front" in content else None,
        stations=_stations(**content["stations"]) if "stations" in content else None,
        **about,
    )


def _stations(advances: int, **arrays: Any) -> Stations:
    return Stations(advances=int(advances), **arrays)


def _snapshot(
    crack_length: float,
    loop: dict[str, Any],
    fields: dict[str, Any] | None = None,
    face_map: dict[str, Any] | None = None,
    **faces: Any,
) -> Snapshot:
    return Snapshot(
        float(crack_length),
        loop=Loop(**loop),
        fields=Fields(**fields) if fields else None,
        face_map=FaceMap(**face_map) if face_map else None,
        **faces,
    )
