"""The outline of a shell command: enough for warnings, and never used to run it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

_BLANK = re.compile(r"(?:[ \t\r]|\\\n)*(?:#[^\n]*)?")
_SIGN = re.compile(r"&&|\|\||;;|[0-9]*(?:<<<|<<-?|>>|[<>]&|>\||[<>])|&>|[;&|()\n]")
_PLAIN = re.compile(r"\{\{.{0,2000}?\}\}|\\.|.", re.DOTALL)
_CLOSERS = {"$(": ")", "${": "}", "(": ")", '"': '"', "`": "`"}
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")
_ENDS = ("", ")", "}", ";;", "then", "elif", "else", "fi", "do", "done", "esac")
_WRAPPERS = ("exec", "env", "time", "nice", "nohup", "command")


class NotUnderstood(Exception):
    """The text is not plain POSIX shell, or is not complete."""


@dataclass(frozen=True)
class Token:
    text: str
    line: int
    is_sign: bool = False


@dataclass
class Simple:
    """Words keep their quotes and placeholders."""

    line: int
    words: list[str] = field(default_factory=list)
    rewrites: list[str] = field(default_factory=list)
    """The targets of `>`."""

    @property
    def call(self) -> list[str]:
        """The program and its arguments, without quotes."""
        for index, word in enumerate(self.words):
            if not _ASSIGNMENT.match(word) and word not in _WRAPPERS:
                return [unquoted(word) for word in self.words[index:]]
        return []


@dataclass
class Compound:
    """Brackets, `if`, `case`, a loop, or the definition of a function."""

    bodies: list["Block"]
    tests: list["Block"] = field(default_factory=list)
    repeats: bool = False
    defines: str = ""


@dataclass
class Statement:
    """Pipelines with `&&` or `||` between them."""

    pipelines: list[list[Simple | Compound]]
    has_fallback: bool
    in_background: bool = False


Block = list[Statement]


def outline(text: str) -> Block:
    """Empty if the text is not understood."""
    try:
        parser = _Parser([*tokens(text), Token("", 0, True)])
        return parser.block_up_to("")
    except (NotUnderstood, RecursionError):
        return []


def simple_commands(block: Block) -> Iterator[Simple]:
    for command in (c for statement in block for line in statement.pipelines for c in line):
        if isinstance(command, Simple):
            yield command
        else:
            for inner in (*command.tests, *command.bodies):
                yield from simple_commands(inner)


def unquoted(word: str) -> str:
    return re.sub(r"""\\(.)|['"]""", r"\1", word)


def tokens(text: str) -> Iterator[Token]:
    """Without comments and the bodies of here-documents. Raises `NotUnderstood`."""
    at, line, before = 0, 1, ""
    here_ends: list[str] = []
    while (blank := _BLANK.match(text, at)) and blank.end() < len(text):
        start, sign = blank.end(), _SIGN.match(text, blank.end())
        line += blank[0].count("\n")
        at = sign.end() if sign else _end_of_word(text, start)
        word = text[start:at]
        yield Token(word, line, bool(sign))
        if before in ("<<", "<<-"):
            here_ends.append(re.escape(unquoted(word)))
        while word == "\n" and here_ends:
            end = re.compile(rf"^\t*{here_ends.pop(0)}$\n?", re.MULTILINE).search(text, at)
            at = end.end() if end else len(text)
        line, before = line + text.count("\n", start, at), word


def _end_of_word(text: str, at: int) -> int:
    awaited: list[str] = []
    while at < len(text) and (awaited or text[at] not in " \t\r\n;&|()<>"):
        char, in_quotes = text[at], awaited[-1:] == ['"']
        opener = text[at : at + 2] if char == "$" and not text.startswith("${{", at) else char
        if awaited[-1:] == [char]:
            awaited.pop()
            at += 1
        elif char == "'" and not in_quotes:
            if not (at := text.find("'", at + 1) + 1):
                raise NotUnderstood
        elif opener in _CLOSERS and not (in_quotes and opener == "("):
            awaited.append(_CLOSERS[opener])
            at += len(opener)
        elif piece := _PLAIN.match(text, at):
            at = piece.end()
    if awaited:
        raise NotUnderstood
    return at


class _Parser:
    def __init__(self, found: list[Token]) -> None:
        self._tokens, self._at = found, 0

    def block_up_to(self, closer: str) -> Block:
        block = self._block()
        if self._next.text != closer:
            raise NotUnderstood
        self._take(closer)
        return block

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> str:
        """The next token's text, if it is one of these or none are given."""
        text = self._next.text
        if not texts and not text:
            raise NotUnderstood
        if not text or (texts and text not in texts):
            return ""
        self._at += 1
        return text

    def _skip(self, *texts: str) -> None:
        while self._take(*texts):
            pass

    def _block(self) -> Block:
        block = []
        self._skip("\n")
        while self._next.text not in _ENDS:
            block.append(statement := Statement([self._pipeline()], False))
            while sign := self._take("&&", "||"):
                statement.has_fallback |= sign == "||"
                statement.pipelines.append(self._pipeline())
            statement.in_background = bool(self._take("&"))
            self._skip("\n", ";")
        return block

    def _pipeline(self) -> list[Simple | Compound]:
        commands = [self._command()]
        while self._take("|"):
            commands.append(self._command())
        return commands

    def _command(self) -> Simple | Compound:
        self._skip("\n", "!")
        first = self._next
        if compound := self._compound():
            if rewrites := self._simple().rewrites:
                redirection = Statement([[Simple(first.line, [], rewrites)]], False)
                compound.tests.insert(0, [redirection])
            return compound
        simple = self._simple()
        if self._next is first:
            raise NotUnderstood
        if len(simple.words) == 1 and self._take("("):
            self.block_up_to(")")
            return Compound([[Statement([[self._command()]], False)]], defines=first.text)
        return simple

    def _compound(self) -> Compound | None:
        match word := self._take("(", "{", "if", "while", "until", "for", "case"):
            case "(" | "{":
                return Compound([self.block_up_to(")" if word == "(" else "}")])
            case "while" | "until" | "for":
                test = self.block_up_to("do")
                return Compound([self.block_up_to("done")], [test] * (word != "for"), True)
            case "if":
                found = Compound([])
                while not found.bodies or self._take("elif"):
                    found.tests.append(self.block_up_to("then"))
                    found.bodies.append(self._block())
                self._take("else")
                found.bodies.append(self.block_up_to("fi"))
                return found
            case "case":
                found = Compound([])
                while not self._take("esac"):
                    while self._take() != ")":
                        pass
                    found.bodies.append(self._block())
                    self._skip(";;", "\n")
                return found
        return None

    def _simple(self) -> Simple:
        found = Simple(self._next.line)
        while not (token := self._next).is_sign or "<" in token.text or ">" in token.text:
            if not found.words and token.text in _ENDS:
                break
            self._take()
            if not token.is_sign:
                found.words.append(token.text)
            elif (target := self._take()) and token.text.lstrip("0123456789&") in (">", ">|"):
                found.rewrites.append(unquoted(target))
        return found
