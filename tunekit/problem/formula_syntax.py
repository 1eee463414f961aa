"""From a formula's text to its tree.

Python's own parser will not do: `^` is a power here, and `lambda` or `yield` is a fair name.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NoReturn

from tunekit.errors import SpecError

LONGEST_FORMULA = 100_000
DEEPEST_NESTING = 30
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)
    |(?P<text>'[^'\n]*'|"[^"\n]*")|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S))""",
    re.VERBOSE,
)
_WORDS = ("and", "or", "not", "in", "if", "else")
_LONGEST_WHOLE_NUMBER = 18
_MENDS = {
    "=": "to compare, write ==",
    "&&": "write `and`",
    "&": "write `and`",
    "||": "write `or`",
    "|": "write `or`",
    "!": "write `not`",
    "?": "write `a if condition else b`",
    ".": "a formula has no attributes",
    "[": "a list may only follow `in`, or be given to a function",
    "{": "names need no braces here",
    ",": "decimals take a point",
    "'": "a quote is not closed",
    '"': "a quote is not closed",
    "\u2264": "write <=",
    "\u2265": "write >=",
    "\u2212": "write a plain hyphen",
    "\u2013": "write a plain hyphen",
    "\u00d7": "write *",
    **dict.fromkeys("\u2018\u2019\u201c\u201d", "use plain quotes"),
}


@dataclass(frozen=True)
class Literal:
    value: int | float | str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function, or one of `-` (alone), `**`, `not`, `and`, `or`, `if` (test first) and `in`."""

    function: str
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Chain:
    """Operands with signs of one precedence between them. It is flat, however long a sum is."""

    signs: tuple[str, ...]
    operands: tuple["Node", ...]

    @property
    def compares(self) -> bool:
        return self.signs[0] in COMPARISONS


Node = Literal | Name | Call | Chain


def walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Call | Chain):
        for operand in node.operands:
            yield from walk(operand)


def parse(text: str) -> Node:
    """Raises `SpecError` for anything outside the language."""
    if len(text) > LONGEST_FORMULA:
        raise SpecError(f"the limit for a formula is {LONGEST_FORMULA:,} characters")
    if not text.strip():
        raise SpecError("the formula is empty")
    return _Parser(text).whole()


class _Parser:
    """Recursive descent, one method for each precedence, the loosest first."""

    def __init__(self, text: str) -> None:
        tokens = [(str(m.lastgroup), m[0].strip()) for m in _TOKEN.finditer(text.rstrip())]
        self._tokens = [("sign" if word in _WORDS else kind, word) for kind, word in tokens]
        self._tokens.append(("end", ""))
        self._position = self._depth = 0

    def whole(self) -> Node:
        node = self._conditional()
        if self._tokens[self._position][0] != "end":
            self._refuse("an operator")
        return node

    def _conditional(self) -> Node:
        node = self._joined("or", lambda: self._joined("and", self._negation))
        if not self._take("if"):
            return node
        test = self._nested(self._conditional)
        self._expect("else")
        return Call("if", (test, node, self._nested(self._conditional)))

    def _joined(self, word: str, operand: Callable[[], Node]) -> Node:
        node = self._chain((word,), operand)
        if isinstance(node, Chain) and node.signs[0] == word:
            return Call(word, node.operands)
        return node

    def _negation(self) -> Node:
        if self._take("not"):
            return Call("not", (self._nested(self._negation),))
        node = self._chain(COMPARISONS, self._sum)
        if self._take("in"):
            return Call("in", (node, *self._members()))
        if self._take("not"):
            self._expect("in")
            return Call("not", (Call("in", (node, *self._members())),))
        return node

    def _members(self) -> list[Node]:
        self._expect("[")
        return self._items("]", self._conditional)

    def _sum(self) -> Node:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/", "//", "%"), self._signed))

    def _signed(self) -> Node:
        if sign := self._take("-", "+"):
            operand = self._nested(self._signed)
            return Call("-", (operand,)) if sign == "-" else operand
        base = self._atom()
        return Call("**", (base, self._nested(self._signed))) if self._take("**", "^") else base

    def _atom(self) -> Node:
        if self._take("("):
            node = self._nested(self._conditional)
            self._expect(")")
            return node
        kind, word = self._tokens[self._position]
        if kind not in ("number", "text", "name"):
            self._refuse("a number or a name")
        self._position += 1
        if kind == "number":
            whole = word.isdigit() and len(word) <= _LONGEST_WHOLE_NUMBER
            return Literal(int(word) if whole else float(word))
        if kind == "text":
            return Literal(word[1:-1])
        if not self._take("("):
            return Name(word)
        if not self._take("["):
            return Call(word, tuple(self._items(")", self._conditional)))
        operands = self._items("]", self._conditional)
        self._expect(")")
        return Call(word, tuple(operands))

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        found, operands = [], [operand()]
        while sign := self._take(*signs):
            found.append(sign)
            operands.append(operand())
        return Chain(tuple(found), tuple(operands)) if found else operands[0]

    def _items(self, closing: str, item: Callable[[], Node]) -> list[Node]:
        items = []
        while not self._take(closing):
            items.append(self._nested(item))
            if not self._take(","):
                self._expect(closing)
                break
        return items

    def _nested(self, part: Callable[[], Node]) -> Node:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise SpecError(f"the formula is nested more than {DEEPEST_NESTING} levels deep")
        node = part()
        self._depth -= 1
        return node

    def _take(self, *signs: str) -> str | None:
        kind, word = self._tokens[self._position]
        if kind != "sign" or word not in signs:
            return None
        self._position += 1
        return word

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            self._refuse(f"`{sign}`")

    def _refuse(self, wanted: str) -> NoReturn:
        kind, word = self._tokens[self._position]
        before_kind, before = self._tokens[self._position - 1]
        place = f"after `{before[:30]}`" if self._position else "at the start of the formula"
        got = "but the formula ends" if kind == "end" else f"got `{word[:30]}`"
        mend = _MENDS.get(word) if kind == "sign" else None
        if before_kind == "number" and (kind == "name" or word == "("):
            mend = "a product needs *, and a number takes no unit"
        raise SpecError(f"expected {wanted} {place}, {got}" + (f"; {mend}" if mend else ""))
