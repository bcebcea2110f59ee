"""Runs a job in a child process, so that a solver that hangs can be stopped and one that crashes can be reported.

The job sends its findings as it goes. Killing it therefore loses nothing that it had found.
"""

import logging
import os
import signal
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import psutil

from orgdt.ac import ac_solver_name
from orgdt.errors import OrgdtError, SolverError
from orgdt.grid.result import Stop
from orgdt.runtime.children import CHILD_ENVIRONMENT, serve, start_resource_trackers
from orgdt.runtime.clock import OutOfTime

Send = Callable[[Any], None]
Job = Callable[[Send], None]
KillAt = float | Callable[[], float]  # it can move up as the findings grow, and so take longer to write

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


class Supervisor:
    """Keeps the child of a job that ended by itself for the next one, which saves it the imports."""

    def __init__(self) -> None:
        self._child: Any = None
        self._pipe: Connection

    def run(self, job: Job, receive: Send, kill_at: KillAt, tick: Callable[[], None] = lambda: None) -> Stop | None:
        """Calls `job(send)` in the child and `receive` here with each thing sent. Returns what cut it short."""
        ended = False
        try:
            self._hand_over(job)
            while time.monotonic() < (kill_at() if callable(kill_at) else kill_at):
                tick()
                message = self._next_message()
                if isinstance(message, _End):
                    if message.error is not None:
                        raise message.error
                    ended = True
                    return message.stop
                if isinstance(message, _Log):
                    logging.getLogger(message.name).log(message.level, "%s", message.message)
                elif message is not None:
                    receive(message)
            return "time_limit"
        except KeyboardInterrupt:
            return "interrupt"
        finally:
            if not ended:
                self.close()

    def close(self) -> None:
        if self._child is not None:
            _kill(self._child)
            self._pipe.close()
            self._child = None

    def _hand_over(self, job: Job) -> None:
        from loky.backend import get_context

        if self._child is not None:
            with suppress(OSError):
                self._pipe.send(job)
                return
            self.close()
        start_resource_trackers()
        # Unlike multiprocessing's own, loky's processes do not import the caller's script again.
        context = get_context("loky")
        self._pipe, far_end = context.Pipe()
        self._child = context.Process(target=_run_child, args=(job, far_end, os.getpid()), env=CHILD_ENVIRONMENT)
        self._child.start()
        far_end.close()

    def _next_message(self) -> Any:
        """None if there is none yet."""
        with suppress(EOFError, OSError):
            if not self._pipe.poll(_POLL_SECONDS) and self._child.is_alive():
                return None
            if self._pipe.poll():
                return self._pipe.recv()
        self._child.join(1)
        raise SolverError(f"the solver's process died ({_cause_of_death(self._child.exitcode)})")


def supervise(job: Job, receive: Send, kill_at: KillAt, tick: Callable[[], None] = lambda: None) -> Stop | None:
    """`Supervisor.run`, in a child of its own."""
    with closing(Supervisor()) as supervisor:
        return supervisor.run(job, receive, kill_at, tick)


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


def _run_child(job: Job, pipe: Connection, parent: int) -> None:
    serve(parent)
    logger = logging.getLogger("orgdt")
    logger.addHandler(_Forwarder(pipe.send))
    logger.setLevel(logging.DEBUG)  # the parent applies its own level
    with suppress(EOFError):
        while True:
            pipe.send(_run_job(job, pipe.send))
            job = pipe.recv()


def _run_job(job: Job, send: Send) -> _End:
    try:
        ac_solver_name()  # cyipopt cannot be imported once CBC has loaded its own libgfortran
        job(send)
    except OutOfTime:
        return _End(stop="time_limit")
    except OrgdtError as error:
        return _End(error=error)
    except MemoryError:
        return _End(error=SolverError("the solver ran out of memory"))
    except Exception:
        return _End(error=SolverError(f"the run failed unexpectedly:\n{traceback.format_exc()}"))
    return _End()
