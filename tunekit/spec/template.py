"""A template: bytes that stay as they are, with placeholders between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tunekit.errors import ReadError
from tunekit.problem.space import Value
from tunekit.reading.text import decode
from tunekit.spec.placeholders import Placeholder, parse

LARGEST_TEMPLATE = 256 * 2**20


@dataclass(frozen=True)
class Template:
    parts: tuple[bytes | Placeholder, ...]
    """The first is the byte-order mark, which may be empty."""
    encoding: str
    mode: int
    """The permission bits of the file."""

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    @property
    def text(self) -> str:
        """All but the placeholders."""
        return "".join(p.decode(self.encoding) for p in self.parts[1:] if isinstance(p, bytes))

    def fitted(self, placeholder: Placeholder, text: str) -> bytes:
        """What stands in for one placeholder. Raises `ReadError` if the text does not fit."""
        if 0 < placeholder.width < len(text):
            raise ReadError(
                f"{text} needs {len(text)} columns, but {placeholder} has {placeholder.width}; "
                "widen the field or write fewer digits"
            )
        try:
            return text.encode(self.encoding, "surrogateescape")
        except UnicodeError:
            raise ReadError(
                f"{text!r} cannot be written in the template's encoding, {self.encoding}; "
                "save the template as UTF-8"
            ) from None

    def render(self, values: Mapping[str, Value], name: str) -> bytes:
        pieces = []
        for part in self.parts:
            if isinstance(part, bytes):
                pieces.append(part)
                continue
            try:
                pieces.append(self.fitted(part, part.text(values)))
            except ReadError as error:
                raise ReadError(f"{name}:{part.line}: {error}") from None
        return b"".join(pieces)


def read_template(path: Path) -> Template:
    status = path.stat()
    if status.st_size > LARGEST_TEMPLATE:
        raise ReadError(f"the limit for a template is {LARGEST_TEMPLATE // 2**20} MiB")
    text, encoding, bom = decode(path.read_bytes())
    parts = (p.encode(encoding) if isinstance(p, str) else p for p in parse(text))
    return Template((bom, *parts), encoding, status.st_mode & 0o777)
