"""Slow work, kept off the thread that draws."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Value = TypeVar("Value")


def in_background(work: Callable[[], Value]) -> Future[Value]:
    """Unlike a pool's, this thread cannot keep the program from ending. It must not touch Qt."""
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="window work", daemon=True).start()
    return future


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, ValueError | OSError) else f"Unexpected fault: {error!r}"
