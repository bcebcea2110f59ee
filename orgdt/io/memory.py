"""Reading within the memory that this process may have."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from orgdt.errors import InputError
from orgdt.io.files import PathLike


def free_bytes() -> int:
    """The least that the machine, `ulimit` and a container or batch job leave."""
    process, free = psutil.Process(), [psutil.virtual_memory().available]
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - taken)
        free += [limit - used.rss for limit in _group_limits()]
    return max(min(free), 0)


@contextmanager
def refusing_without_memory(path: PathLike) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def _group_limits() -> Iterator[int]:
    """Of this process's control group (version 2), and of those above it."""
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip())
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no limit reads "max"
                yield int(("/sys/fs/cgroup" / level / "memory.max").read_text())
