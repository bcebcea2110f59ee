"""Runs a job in a child process, so that a solver that hangs can be stopped and one that crashes can be reported.

The job sends its findings as it goes. Killing it therefore loses nothing that it had found.
"""

import logging
import os
import signal
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import psutil

from orgdt.ac import ac_solver_name
from orgdt.clock import OutOfTime
from orgdt.errors import OrgdtError, SolverError
from orgdt.executors import SINGLE_THREADED, serve
from orgdt.grid.result import Stop

Send = Callable[[Any], None]

_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class _Log:
    name: str
    level: int
    message: str


@dataclass(frozen=True)
class _End:
    stop: Stop | None = None
    error: Exception | None = None


def supervise(
    job: Callable[[Send], None], receive: Send, kill_at: float, tick: Callable[[], None] = lambda: None
) -> Stop | None:
    """Calls `job(send)` in a child and `receive` here with each thing sent. Returns what cut it short, if anything."""
    from loky.backend import get_context

    _start_resource_tracker()
    # Unlike multiprocessing's own, loky's processes do not import the caller's script again.
    context = get_context("loky")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=_run_child, args=(job, writer, os.getpid()), env=SINGLE_THREADED)
    try:
        child.start()
        writer.close()
        while time.monotonic() < kill_at:
            tick()
            try:
                if not reader.poll(_POLL_SECONDS) and child.is_alive():
                    continue
                message = reader.recv() if reader.poll() else None
            except (EOFError, OSError):
                message = None
            if message is None:
                child.join(1)
                raise SolverError(f"the solver's process died ({_cause_of_death(child.exitcode)})")
            if isinstance(message, _End):
                if message.error is not None:
                    raise message.error
                return message.stop
            if isinstance(message, _Log):
                logging.getLogger(message.name).log(message.level, "%s", message.message)
            else:
                receive(message)
        return "time_limit"
    except KeyboardInterrupt:
        return "interrupt"
    finally:
        _kill(child)
        reader.close()


def _start_resource_tracker() -> None:
    """loky's tracker frees the semaphores of a job that was killed. That is by design here, so it need not warn."""
    from loky.backend import resource_tracker

    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    try:
        resource_tracker.ensure_running()
    finally:
        if before is None:
            del os.environ["PYTHONWARNINGS"]
        else:
            os.environ["PYTHONWARNINGS"] = before


def _kill(child: Any) -> None:
    if child.pid is None:
        return
    if child.is_alive():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(child.pid)
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
    child.join()


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is None or exit_code >= 0:
        return f"exit code {exit_code}"
    name = signal.Signals(-exit_code).name
    return f"{name}; it may have run out of memory" if name == "SIGKILL" else name


class _Forwarder(logging.Handler):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send(_Log(record.name, record.levelno, record.getMessage()))


def _run_child(job: Callable[[Send], None], pipe: Connection, parent: int) -> None:
    serve(parent)
    logger = logging.getLogger("orgdt")
    logger.addHandler(_Forwarder(pipe.send))
    logger.setLevel(logging.INFO)
    try:
        ac_solver_name()  # cyipopt cannot be imported once CBC has loaded its own libgfortran
        job(pipe.send)
        end = _End()
    except OutOfTime:
        end = _End(stop="time_limit")
    except OrgdtError as error:
        end = _End(error=error)
    except MemoryError:
        end = _End(error=SolverError("the solver ran out of memory"))
    except Exception:
        end = _End(error=SolverError(f"the run failed unexpectedly:\n{traceback.format_exc()}"))
    pipe.send(end)
