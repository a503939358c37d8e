"""Parameters on the command line, and in files of YAML or JSON as editors save them."""

import codecs
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from qmcrate.base.refusal import Refusal

# These two match a string first, so that what is inside one is left alone.
_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|//[^\n]*|#[^\n]*|/\*.*?\*/', re.DOTALL)
_STRING_OR_LAST_COMMA = re.compile(r'("(?:\\.|[^"\\])*")|,(?=\s*[]}])')
# Inside a word, such as a folder's name, a no-break or other odd space is kept.
_ODD_SPACE = re.compile(r"(?<!\w)[^\S\n\t ]|[^\S\n\t ](?!\w)")
_ODD_SPACE_IN_CP1252 = re.compile(rb"(?<![\w\x80-\xff])\xa0+|(?<=\w)\xa0+(?![\w\x80-\xff])")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")
_MARKDOWN_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_CONTROL = re.compile("[\x80-\x9f]")  # what a comment in a code page may be, if taken for UTF-8
_FLAT = "A value is a number, a word or one list, as in `sigma: [2, 1]`."
_LAST_RULE = re.compile(r"^---\s*\Z", re.MULTILINE)  # front matter ends with one
_UNKNOWN = "\ufffd"
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def given_parameters(
    files: Iterable[Path], pairs: Iterable[tuple[str, str]], report: Callable[[str], None]
) -> dict[str, Any]:
    """Return the values in some files, overridden by the pairs from the command line."""
    in_files = []
    for file in files:
        values = read_parameter_file(file)
        if not values:
            report(f"{file} is empty: it sets no parameter.")
        in_files += list(values.items())
    return without_repeats(in_files) | without_repeats(pairs)


def varied_parameters(pairs: Iterable[tuple[str, str]]) -> dict[str, list[Any]]:
    """Return the values in each list of `--vary`. A list inside a list is one value, a vector."""
    lists = {}
    for name, text in without_repeats(pairs).items():
        try:
            values = yaml.load(_tidied(text), _Loader)
        except (yaml.YAMLError, RecursionError):
            values = None
        if not (values and isinstance(values, list)) or any(isinstance(v, dict) for v in values):
            raise Refusal(
                f"--vary {name} {text!r} is not allowed: it must be a list in brackets, with "
                'commas, such as "[0.5, 1.5]", or "[[0.5], [1, 0.2]]" for a vector.'
            )
        lists[name] = values
    return lists


def as_name(values: Mapping[str, Any]) -> str:
    """Return a name for a folder, which differs for different values on any file system.

    >>> as_name({"nu": 0.5, "sigma": [1.0, 0.2]}), as_name({"integrand": "../Model.py:f"})
    ('nu_0.5-sigma_1_0.2', 'integrand_297e1db8')
    """
    parts = []
    for name, value in values.items():
        items = value if isinstance(value, list) else [value]
        words = "_".join(_word(item) for item in items)
        if not re.fullmatch(r"[a-z0-9_.+-]{0,39}[a-z0-9]", words):
            words = hashlib.sha256(repr(value).encode()).hexdigest()[:8]
        parts.append(f"{name}_{words}")
    return "-".join(parts)


def _word(value: Any) -> str:
    return value if isinstance(value, str) else str(value).lower().removesuffix(".0")


def without_repeats(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """Return a dictionary, refusing a name that is given twice."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        name = str(key).strip()
        if name in values:
            raise Refusal(
                f"{name} is given twice, as {values[name]!r} and {value!r}. Give it once."
            )
        values[name] = value
    return values


class _Loader(yaml.BaseLoader):
    """Leaves every value as text, so YAML's guesses, such as 010 for 8, never apply."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        return without_repeats(self.construct_pairs(node, deep=True))

    def construct_sequence(self, node: Any, deep: bool = False) -> Any:
        """Keep a call whole: YAML splits [beta(2, 5), normal] at every comma."""
        items: list[Any] = []
        for item in super().construct_sequence(node, deep=True):
            if items and _has_open_bracket(items[-1]) and isinstance(item, str):
                items[-1] = f"{items[-1]}, {item}"
            else:
                items.append(item)
        return items


def _has_open_bracket(item: Any) -> bool:
    return isinstance(item, str) and item.count("(") > item.count(")")


def _decoded(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeError:
        # A code page does not name itself. All agree on ASCII, and none hides a line's end or a
        # quote in another character, so comments can be skipped without knowing which it is.
        spaced = _ODD_SPACE_IN_CP1252.sub(b" ", data.removeprefix(codecs.BOM_UTF8))
        return spaced.decode("ascii", "replace")


def _tidied(text: str) -> str:
    """Undo what an editor, a web page or a word processor adds."""
    text = _CONTROL.sub(_UNKNOWN, re.sub(r"\r\n?", "\n", _INVISIBLE.sub("", text)))
    return _ODD_SPACE.sub(" ", _MARKDOWN_FENCE.sub("", text))


def _parsed(text: str) -> Any:
    """Try JSON first, without its comments and last commas, and then YAML."""
    bare = text
    for ignored in _STRING_OR_COMMENT, _STRING_OR_LAST_COMMA:
        bare = ignored.sub(lambda match: match[1] or "", bare)
    try:
        return json.loads(bare.strip() or "{}", object_pairs_hook=without_repeats)
    except json.JSONDecodeError:
        return yaml.load(_LAST_RULE.sub("", text).expandtabs(2), _Loader)


def read_parameter_file(path: Path) -> dict[str, Any]:
    """Return the names and values in a file."""
    try:
        values = _parsed(_tidied(_decoded(path.read_bytes())))
    except UnicodeError:
        raise Refusal(f"{path} is cut short, or is not text. Save it as UTF-8.") from None
    except RecursionError:
        raise Refusal(f"{path} has brackets nested too deeply. {_FLAT}") from None
    except yaml.YAMLError as error:
        raise Refusal(f"{path} is neither YAML nor JSON: {error}") from None
    if values in (None, ""):
        return {}
    if not isinstance(values, dict):
        raise Refusal(f"{path} must hold lines such as `seed: 1`, with a space after the colon.")
    for name, value in values.items():
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, list | dict) for item in items):
            raise Refusal(f"{name} in {path} is nested. {_FLAT}")
        if _UNKNOWN in name + str(value):
            raise Refusal(f"{name} = {value!r} in {path} is not in UTF-8. Save it as UTF-8.")
    return values
