"""Sends a job's accounts as it runs, so that one that is killed has sent nearly all."""

import time

from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import accounts_so_far

_SECONDS = 2.0  # between reports


class AccountsSender:
    def __init__(self, send: Send) -> None:
        self._send, self._due = send, 0.0

    def send_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._send({"accounts": accounts_so_far()})
            self._due = time.monotonic() + _SECONDS
