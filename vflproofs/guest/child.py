"""Runs the user's function in a child process. That contains accidents; it is no sandbox."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from vflproofs.errors import DIED, Fault, InputError
from vflproofs.guest.calls import Target, late

LOADING = 60.0  # seconds, at least, for the user's imports


class Child(Target):
    """A process, in which `load` makes the caller. One that hangs or dies is replaced."""

    def __init__(self, name: str, load: Callable[[], object], timeout: float) -> None:
        super().__init__(timeout)
        self.name, self.load = name, load
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self.forget()

    def ask_each(self, method: str, calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        _send(self.process or self._start(), (method, calls))
        for _ in calls:
            yield self._reply(self.timeout)

    def forget(self) -> bool:
        """Kills the process, and all that it started."""
        if process := self.process:
            self.process = None
            self.fitted.clear()
            _kill_group(process.pid)
            process.kill()
            process.wait()
            os.close(self.lifeline)
            with suppress(OSError):
                assert process.stdin
                process.stdin.close()
        return True

    def _start(self) -> "subprocess.Popen[bytes]":
        end, self.lifeline = os.pipe()
        # -P keeps the working folder, where a stray random.py may lie, out of our own imports.
        self.process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, self.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            pass_fds=[end] if sys.platform == "linux" else [],
            env={"OMP_NUM_THREADS": "1", **os.environ},  # on small matrices threads only cost
        )
        _tie(end, process.pid)
        self.replies: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=_listen, args=(process.stdout, self.replies), daemon=True).start()
        _send(process, self.load)
        try:
            self._reply(max(LOADING, self.timeout))
        except Fault as fault:
            raise InputError(
                f"Loading {self.name} {fault.kind}. Put what it runs under "
                "'if __name__ == \"__main__\":'."
            ) from None
        return process

    def _reply(self, timeout: float) -> Any:
        deadline, process = time.monotonic() + timeout, self.process
        assert process
        while True:
            try:
                reply = self.replies.get(timeout=min(0.2, timeout))
            except Empty:
                # A process that it forked may hold the pipe open after its own death.
                reply = EOFError() if process.poll() is not None else Empty()
            if isinstance(reply, EOFError):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                self.forget()
                code = process.returncode
                raise Fault(
                    DIED, f"Signal {-code} killed it." if code < 0 else f"It exited with {code}."
                )
            if isinstance(reply, Fault | InputError):
                raise reply
            if not isinstance(reply, Empty):
                return reply
            if time.monotonic() > deadline:
                self.forget()
                raise late(timeout)


def _send(process: "subprocess.Popen[bytes]", request: Any) -> None:
    with suppress(OSError):  # it has died, which the reply will show
        assert process.stdin
        pickle.dump(request, process.stdin)
        process.stdin.flush()


def _listen(stream: IO[bytes], replies: "SimpleQueue[Any]") -> None:
    with stream, suppress(Exception):
        while True:
            replies.put(pickle.load(stream))
    replies.put(EOFError())


def _kill_group(leader: int) -> None:
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _tie(end: int, leader: int) -> None:
    """Has Linux kill the group when this pipe's other end closes, as it does when we die.

    That needs no help from the child, in which compiled code may hold up every thread.
    """
    if sys.platform == "linux":
        import fcntl

        fcntl.fcntl(end, fcntl.F_SETOWN, -leader)
        fcntl.fcntl(end, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(end, fcntl.F_SETFL, os.O_ASYNC)
    os.close(end)


def _watch(parent: int) -> None:
    """The same on other systems, and where a fork of the parent keeps that pipe open."""
    while os.getppid() == parent:
        time.sleep(0.2)
    _kill_group(os.getpid())


def _serve(name: str) -> None:
    # The pipes move away from the standard streams, so that the user may print and read.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()
    sys.argv, sys.dont_write_bytecode = [name.partition(":")[0]], True

    def send(reply: Any) -> None:
        pickle.dump(reply, replies)
        replies.flush()

    with suppress(EOFError, BrokenPipeError):
        try:
            caller = pickle.load(requests)()
        except InputError as error:
            send(error)
            return
        send(None)
        while True:
            method, calls = pickle.load(requests)
            try:
                for arguments in calls:
                    send(getattr(caller, method)(*arguments))
            except (Fault, InputError) as error:
                send(error)
    _kill_group(os.getpid())


if __name__ == "__main__":
    _serve(sys.argv[1])
