"""Keeps BLAS on the calling thread. At our sizes its workers gain nothing, and can stall a step."""

from __future__ import annotations

import functools
from typing import Any

# OpenBLAS leaves a smaller factorisation on one thread by itself.
_SMALLEST_THREADED_SIZE = 128


@functools.cache
def _threaded_libraries() -> list[Any]:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        # rosdep has no key for it. The executables set OPENBLAS_NUM_THREADS instead.
        return []
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in libraries if library.get_num_threads() != 1]


class OneThread:
    """A reusable context for work on matrices of one size, or of any."""

    def __init__(self, size: int = _SMALLEST_THREADED_SIZE) -> None:
        self._is_needed = size >= _SMALLEST_THREADED_SIZE and bool(_threaded_libraries())
        self._counts: list[int] = []

    def __enter__(self) -> None:
        if self._is_needed:
            self._counts = [library.get_num_threads() for library in _threaded_libraries()]
            for library in _threaded_libraries():
                library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        if self._is_needed:
            for library, count in zip(_threaded_libraries(), self._counts):
                library.set_num_threads(count)
