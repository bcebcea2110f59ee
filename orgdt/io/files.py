"""Reading and writing whole files, with errors that name them."""

import os
import secrets
from pathlib import Path

from orgdt.errors import InputError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe reports no size, so it is read one byte past the limit.
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MiB")
    return data


def check_writable(path: PathLike, *inputs: PathLike) -> None:
    """Refuses, before a long run, an output that cannot be written or that would replace an input."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if any(target == Path(source).resolve() for source in inputs):
        raise InputError(f"{path}: is an input of this command; name another output file")
    if _is_stream(target):
        return
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written: {folder} is not a writable folder")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, never a part. Missing folders are made."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
