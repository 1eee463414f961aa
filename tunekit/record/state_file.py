"""`surrogate.npz`: a cache of the search's state, and a summary for readers."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def write_state(path: Path, label: dict[str, Any], state: Any, arrays: Arrays) -> None:
    """Replace the file atomically. It is not synced, as the journal can rebuild it."""
    texts = {"label": label, "state": state}
    members: dict[str, Any] = {
        name: np.frombuffer(json.dumps(data).encode(), np.uint8) for name, data in texts.items()
    }
    members |= arrays
    partial = path.with_suffix(".new")
    try:
        with partial.open("wb") as file:
            np.savez(file, **members)
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def read_state(path: Path, label_only: bool = False) -> tuple[dict[str, Any], Any, Arrays] | None:
    """The label, the state and its arrays; None if the file is lost or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as members:
            label = dict(json.loads(members["label"].tobytes()))
            if label_only:
                return label, None, {}
            arrays = dict(members)
        return label, json.loads(arrays["state"].tobytes()), arrays
    except Exception:  # Damage can surface as almost any error of the zip and array readers.
        return None
