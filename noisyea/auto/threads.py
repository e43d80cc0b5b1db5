"""Keeping the default algorithm's linear algebra on one thread.

With more, the rounding depends on their number, so that a seed would not repeat on another machine.
And idle BLAS threads spin, on the cores that the workers need.
"""

import functools
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from noisyea.requests import Reply, Steps

T = TypeVar("T")
_controller = functools.cache(ThreadpoolController)


def on_one_thread(steps: Steps[T]) -> Steps[T]:
    """Run `steps` with one BLAS thread. Between them, the simulator has the usual number."""
    reply: Reply | None = None
    while True:
        with _controller().limit(limits=1, user_api="blas"):
            try:
                batch = next(steps) if reply is None else steps.send(reply)
            except StopIteration as stop:
                return stop.value
        reply = yield batch
