"""Run independent pieces of work on threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def thread_map(
    function: Callable[[_Item], _Result], items: Iterable[_Item], n_jobs: int
) -> list[_Result]:
    """Apply ``function`` to each item and return the results in the items' order.

    The work overlaps only where ``function`` releases the GIL, as ``nogil`` kernels do.
    """
    if n_jobs <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(n_jobs) as pool:
        return list(pool.map(function, items))
