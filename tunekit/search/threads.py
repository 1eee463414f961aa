"""Leave the machine's cores to the simulator."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> Any:
    # Finding the libraries is slow, so look again only after an import may have brought a new one.
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit our own BLAS to one thread, and not by the environment, which simulators inherit.

    The models check their own numbers, so NumPy's remarks on them are kept from the user.
    """
    with _controller(len(sys.modules)).limit(limits=1), np.errstate(all="ignore"):
        yield
