"""VTK and meshio can crash or spin on a damaged file, so on Linux they read in a child process."""

import contextlib
import faulthandler
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NoReturn

from vasctracer.errors import VasctracerError
from vasctracer.monitor import Monitor
from vasctracer.readers.raw import RawNetwork

Parser = Callable[[Path, Monitor], RawNetwork]

# Processor time that a reader may take: far more than a sound file needs.
_SECONDS = 5
_BYTES_PER_SECOND = 500_000


def isolated(parser: Parser, path: Path, monitor: Monitor) -> RawNetwork:
    """Run `parser`, and refuse the file if it dies or never ends."""
    if sys.platform != "linux":
        return parser(path, monitor)
    receiver, sender = os.pipe()
    with os.fdopen(receiver, "rb") as answers, os.fdopen(sender, "wb") as outbox:
        # Python warns of a fork among threads. The child uses none of their locks.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            _answer(parser, path, outbox)
        try:
            outbox.close()
            outcome, heard = pickle.load(answers)
        except (EOFError, pickle.UnpicklingError):
            raise VasctracerError(
                f"{path} is damaged or cut short, or too large for the memory: its reader gave "
                "up. Export it again."
            ) from None
        finally:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if not isinstance(outcome, RawNetwork):
        raise outcome
    monitor.notes += heard.notes
    monitor.warnings += heard.warnings
    return outcome


def _answer(parser: Parser, path: Path, outbox: BinaryIO) -> NoReturn:
    import resource

    try:
        faulthandler.disable()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        monitor = Monitor(quiet=True)
        outcome: RawNetwork | Exception
        try:
            seconds = _SECONDS + path.stat().st_size // _BYTES_PER_SECOND
            with contextlib.suppress(ValueError):  # a batch system's own limit may be lower
                resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            outcome = parser(path, monitor)
        except Exception as failure:
            outcome = failure
        pickle.dump((outcome, monitor), outbox, pickle.HIGHEST_PROTOCOL)
        outbox.flush()
    finally:
        os._exit(0)
