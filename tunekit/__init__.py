"""Tune the parameters of an external simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tunekit.api import run
    from tunekit.errors import TunekitError
    from tunekit.search.answer import Best
    from tunekit.tuner import Trial, Tuner

__version__ = "0.1.0"
__all__ = ["Best", "Trial", "TunekitError", "Tuner", "run"]

_MODULES = {
    "Best": "search.answer",
    "Trial": "tuner",
    "TunekitError": "errors",
    "Tuner": "tuner",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without NumPy.
    if name not in _MODULES:
        raise AttributeError(f"module 'tunekit' has no attribute {name!r}")
    return getattr(import_module(f"tunekit.{_MODULES[name]}"), name)
