"""State as JSON and arrays, with no pickle."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

_LARGEST_INLINE_ARRAY = 256


class Saved:
    """A class whose attributes can be saved and restored.

    They may be numbers, text, None, arrays, other `Saved` objects, and lists, tuples, sets and
    dicts of these. Two references to one object come back as two objects. Attributes named in
    `unsaved` are left out: give each a default on the class.
    """

    unsaved: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES[_class_name(cls)] = cls


_CLASSES: dict[str, type[Saved]] = {}
_COLLECTIONS: dict[str, type] = {"tuple": tuple, "set": set}


def _class_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def pack(value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """`value` as JSON data. Its large arrays go into `arrays`."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, list):
        return [pack(item, arrays) for item in value]
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.size <= _LARGEST_INLINE_ARRAY:
            return {"vector": value.tolist(), "dtype": value.dtype.str}
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, dict):
        return {"keys": pack(list(value), arrays), "values": pack(list(value.values()), arrays)}
    if isinstance(value, Saved):
        kept = {key: pack(x, arrays) for key, x in vars(value).items() if key not in value.unsaved}
        return {"class": _class_name(type(value)), "attributes": kept}
    if type(value) in _COLLECTIONS.values():
        return {"collection": type(value).__name__, "items": pack(list(value), arrays)}
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def unpack(data: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """The inverse of `pack`."""
    if isinstance(data, list):
        return [unpack(item, arrays) for item in data]
    if not isinstance(data, dict):
        return data
    if "vector" in data:
        return np.array(data["vector"], dtype=data["dtype"])
    if "array" in data:
        return arrays[data["array"]]
    if "keys" in data:
        return dict(zip(unpack(data["keys"], arrays), unpack(data["values"], arrays), strict=True))
    if "collection" in data:
        return _COLLECTIONS[data["collection"]](unpack(data["items"], arrays))
    restored = object.__new__(_CLASSES[data["class"]])
    vars(restored).update({key: unpack(x, arrays) for key, x in data["attributes"].items()})
    return restored
