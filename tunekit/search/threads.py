"""Leave the machine's cores to the simulator."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> Any:
    # Finding the libraries is slow, so look again only after an import may have brought a new one.
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Limit our own BLAS to one thread, and not by the environment, which simulators inherit."""
    limit: AbstractContextManager[object] = _controller(len(sys.modules)).limit(limits=1)
    return limit
