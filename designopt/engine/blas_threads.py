"""Holds linear algebra to one thread during a run.

More would slow matrices this small, and would make the last digits, and so the designs, depend on the machine's cores.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_users = 0


@cache
def _libraries(with_scipy: bool) -> Any:
    """Finding them takes milliseconds. SciPy brings a library of its own, so the answer changes once it loads."""
    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last of several runs at once has ended."""
    global _users
    with _lock:
        _limits.enter_context(_libraries("scipy.optimize" in sys.modules).limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limits.close()
