"""How much memory a run may fill: the machine's, or less under a control group or a limit on the process."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

GIGABYTE = 1e9
# The files that hold a group's limit, in both versions. Past memory.high a process is slowed almost to a halt.
_LIMIT_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
# Measured: the bytes that a 3D run reserves and does not fill, with its libraries loaded and its threads started.
_SPARE_ADDRESSES, _SPARE_DATA = 5e8, 2e8
_USUAL_MOUNTS = {"cgroup2": "/sys/fs/cgroup", "cgroup": "/sys/fs/cgroup/memory"}


class Limit(NamedTuple):
    """An amount of memory, and what sets it if that is not the machine itself."""

    gigabytes: float
    set_by: str = ""


def tightest_limit() -> Limit:
    """The limit that this process would meet first."""
    return min([shared_limit(), *_process_limits()])


def shared_limit(root: Path = Path("/")) -> Limit:
    """The limit on this process and its workers together. `root` holds the system's proc and sys folders."""
    limits = [Limit(psutil.virtual_memory().total / GIGABYTE)]
    for group in _control_groups(root):
        sizes = [_text(group / name).strip() for name in _LIMIT_FILES]
        # Version 1 also tells of the ancestors that a container cannot see.
        sizes += re.findall(r"^hierarchical_memory_limit (\d+)", _text(group / "memory.stat"), re.MULTILINE)
        limits += [Limit(int(size) / GIGABYTE, "the job or container (its cgroup)") for size in sizes if size.isdigit()]
    return min(limits)


def _process_limits() -> Iterator[Limit]:
    if sys.platform == "win32":
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, reserved, least, name in (
        (resource.RLIMIT_AS, used.vms, _SPARE_ADDRESSES, "ulimit -v"),
        (resource.RLIMIT_DATA, getattr(used, "data", 0), _SPARE_DATA, "ulimit -d"),
    ):
        size = resource.getrlimit(kind)[0]
        if size != resource.RLIM_INFINITY:
            # These limits also count what libraries have reserved and not filled, which the estimate leaves out.
            yield Limit(max(size - max(reserved - used.rss, least), 0) / GIGABYTE, name)


def _control_groups(root: Path) -> Iterator[Path]:
    """The folder of each group that can limit this process's memory: its own, and those that hold it."""
    own = {}
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(root / "proc/self/cgroup"), re.MULTILINE):
        if not controllers:
            own["cgroup2"] = group
        elif "memory" in controllers.split(","):
            own["cgroup"] = group
    for version, top, mount in _mounts(root):
        group = PurePosixPath(own.get(version, top))
        # A container's mount begins part of the way down the tree.
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for each in (below, *below.parents):
            yield root / mount.lstrip("/") / each


def _mounts(root: Path) -> list[tuple[str, str, str]]:
    """For each mount of the groups: its version, the group at its top, and where it is."""
    found = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(root / "proc/self/mountinfo"), re.M
    )
    mounts = [
        (version, _unescaped(top), _unescaped(mount))
        for top, mount, version, options in found
        if version == "cgroup2" or "memory" in options.split(",")
    ]
    return mounts or [(version, "/", mount) for version, mount in _USUAL_MOUNTS.items()]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
