"""A shell command whose values stay literal, wherever their placeholders stand.

The command is scanned once, by the rules of POSIX sh, to learn how each placeholder is quoted.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tunekit.errors import ReadError
from tunekit.problem.space import Value
from tunekit.spec.placeholders import Placeholder, parse

Quote = Callable[[str], str]

_HOLE = "\0"
"""Stands for a placeholder during the scan. No command can hold this character."""
_WORD_ENDS = " \t\n;&|()<>"
_SAFE = re.compile(r"[A-Za-z0-9_@%+:./-]+")
_NAME_BEFORE_HOLE = re.compile(r"\$([A-Za-z_][A-Za-z0-9_]*)?(?=\0)")
_BACKTICKS = re.compile(r"`((?:\\.|[^\\`])*)`", re.DOTALL)
_DOLLAR_QUOTES = re.compile(r"\$'(?:\\[^\0]|[^\\'])*'")
_HERE = re.compile(r"""<<(-?)[ \t]*((?:'[^'\0]*'|"[^"\0]*"|\\[^\0]|[^\s;&|()<>'"\\\0])+)""")
_CASE = re.compile(r"(case|esac)(?![^\s;&|)])")
_COMMAND_START = re.compile(r"(^|[\n;&|(){!]|\b(then|do|else|elif|if|while|until|in))[ \t]*\Z")
_REDIRECTION = re.compile(r"[0-9\0]*[<>]")


class Command:
    def __init__(self, text: str) -> None:
        parts = parse(text)
        scanner = _Scanner("".join(p if isinstance(p, str) else _HOLE for p in parts), [])
        try:
            self._texts = scanner.script().split(_HOLE)
        except RecursionError:
            raise ReadError("the command is nested too deeply; move it into a script") from None
        holes = [part for part in parts if isinstance(part, Placeholder)]
        self._holes = list(zip(holes, scanner.quotes, self._texts[1:], strict=True))

    def render(self, values: Mapping[str, Value]) -> str:
        filled = (quote(hole.text(values)) + after for hole, quote, after in self._holes)
        return self._texts[0] + "".join(filled)


def _bare(text: str) -> str:
    return text if _SAFE.fullmatch(text) else _always_quoted(text)


def _always_quoted(text: str) -> str:
    return f"'{_in_single_quotes(text)}'"


def _in_single_quotes(text: str) -> str:
    # In a here-document, bash joins a line that ends in a backslash even inside single quotes.
    return text.replace("'", "'\\''").replace("\\\n", "\\''\n")


def _in_dollar_quotes(text: str) -> str:
    return text.replace("\\", "\\\\").replace("'", "\\047")


def _in_double_quotes(text: str) -> str:
    return re.sub(r'([\\"$`])', r"\\\1", text)


def _in_quoted_braces(text: str) -> str:
    return text if _SAFE.fullmatch(text) else f'"{_in_double_quotes(text)}"'


def _in_comment(text: str) -> str:
    return text.replace("\n", " ")


@dataclass(frozen=True)
class _HereDocument:
    end: str
    strips_tabs: bool
    expands: bool

    def ends_at(self, line: str) -> bool:
        return (line.lstrip("\t") if self.strips_tabs else line) == self.end

    def quote(self, text: str) -> str:
        lines = text.split("\n")
        if any(self.ends_at(line) or (self.strips_tabs and line[:1] == "\t") for line in lines):
            raise ReadError(f"the here-document {self.end} cannot hold {text!r}; use a template")
        return re.sub(r"([\\$`])", r"\\\1", text) if self.expands else text


class _Scanner:
    """Each method reads one construct and returns its text, mended where it touches a hole."""

    def __init__(self, text: str, quotes: list[Quote]) -> None:
        self.text, self.at, self.quotes = text, 0, quotes
        self._word_start = 0

    def script(self, nested: bool = False) -> str:
        """Commands, up to the end or to the `)` of the `$(` in which they are nested."""
        out = ""
        opened: list[str] = []
        waiting: list[_HereDocument] = []
        while char := self.text[self.at : self.at + 1]:
            starts_word = self.at == self._word_start
            if char == ")" and nested and not opened:
                break
            if char == "#" and starts_word:
                out += self._literal(self._find("\n"), _in_comment)
            elif self.text.startswith("<<<", self.at):
                out += self._take(3)
                self._word_start = self.at
            elif here := _HERE.match(self.text, self.at):
                end = re.sub(r"""\\(.)|['"]""", r"\1", here[2])
                waiting.append(_HereDocument(end, bool(here[1]), end == here[2]))
                out += self._take(len(here[0]))
            elif char in _WORD_ENDS:
                _track_brackets(char, opened)
                out += self._take(1)
                while char == "\n" and waiting:
                    out += self._here_document(waiting.pop(0))
                self._word_start = self.at
            else:
                word = _CASE.match(self.text, self.at) if starts_word else None
                if word and _COMMAND_START.search(out[-200:]):
                    _track_brackets(word[1], opened)
                out += self._unquoted()
        return out

    def _take(self, length: int) -> str:
        self.at += length
        return self.text[self.at - length : self.at]

    def _find(self, char: str) -> int:
        found = self.text.find(char, self.at)
        return len(self.text) if found < 0 else found

    def _literal(self, end: int, quote: Quote) -> str:
        text = self._take(end - self.at)
        self.quotes += [quote] * text.count(_HOLE)
        return text

    def _unquoted(self) -> str:
        char, following = self.text[self.at], self.text[self.at + 1 : self.at + 2]
        if char == "'":
            return self._take(1) + self._literal(self._find("'"), _in_single_quotes) + self._take(1)
        if escaped := _DOLLAR_QUOTES.match(self.text, self.at):
            return self._literal(escaped.end(), _in_dollar_quotes)
        if char == '"':
            return self._take(1) + self.expanding('"', _in_double_quotes) + self._take(1)
        if char == "\\" and following == _HOLE:
            self.at += 1  # The value needs no escape, and its quote must not get one.
            return ""
        if char == "\\" and following == "\n" and self._word_start == self.at:
            self._word_start += 2
        # Bare digits before < or > would name a file descriptor.
        redirected = char == _HOLE and _REDIRECTION.match(self.text, self.at)
        return self._piece(_always_quoted if redirected else _bare, quoted=False)

    def expanding(self, closer: str, quote: Quote) -> str:
        """Text in which only `$`, backticks and backslashes are special, up to `closer`."""
        out = ""
        while self.text[self.at : self.at + 1] not in ("", closer):
            if closer == "}" and self.text[self.at] == '"':
                out += self._unquoted()
            else:
                out += self._piece(quote, quoted=True)
        return out

    def _piece(self, quote: Quote, quoted: bool) -> str:
        text, at = self.text, self.at
        if text.startswith("\\" + _HOLE, at):
            return self._take(1) * 2
        if text.startswith(("\\", "$$"), at):
            return self._take(2)
        if name := _NAME_BEFORE_HOLE.match(text, at):
            self.at = name.end()
            return f"${{{name[1]}}}" if name[1] else "\\$"
        if text.startswith("$((", at):
            return self._take(2) + self._arithmetic() + self._take(1)
        if text.startswith("$(", at):
            self._word_start = at + 2
            return self._take(2) + self.script(nested=True) + self._take(1)
        if text.startswith("${", at):
            return self._take(2) + self._braces(quoted) + self._take(1)
        if backticks := _BACKTICKS.match(text, at):
            return self._backticks(backticks, quote is _in_double_quotes)
        return self._literal(at + 1, quote)

    def _braces(self, quoted: bool) -> str:
        if quoted:
            return self.expanding("}", _in_quoted_braces)
        out = ""
        while self.text[self.at : self.at + 1] not in ("", "}"):
            out += self._unquoted()
        return out

    def _arithmetic(self) -> str:
        out, depth = "", 0
        while (char := self.text[self.at : self.at + 1]) and (depth or char != ")"):
            depth += (char == "(") - (char == ")")
            out += self._piece(_in_double_quotes, quoted=True)
        return out

    def _backticks(self, found: re.Match[str], in_double_quotes: bool) -> str:
        """Backticks around a hole become `$(...)`, which needs no second layer of escapes."""
        self.at = found.end()
        if _HOLE not in found[0]:
            return found[0]
        escapes = r'\\([\\$`"])' if in_double_quotes else r"\\([\\$`])"
        body = _Scanner(re.sub(escapes, r"\1", found[1]), self.quotes).script()
        return f"$( {body}\n)" if "#" in body or "<<" in body else f"$( {body} )"

    def _here_document(self, document: _HereDocument) -> str:
        body = last = ""
        while self.at < len(self.text) and not last:
            line = self._take(self._find("\n") + 1 - self.at)
            if document.ends_at(line.removesuffix("\n")):
                last = line
            else:
                body += line
        inner = _Scanner(body, self.quotes)
        if document.expands:
            return inner.expanding("", document.quote) + last
        return inner._literal(len(body), document.quote) + last


def _track_brackets(token: str, opened: list[str]) -> None:
    """Inside `case`, a `)` ends a pattern and closes nothing."""
    if token in ("(", "case"):
        opened.append(token)
    elif opened and (opened[-1], token) in (("(", ")"), ("case", "esac")):
        opened.pop()
