"""Read a parameter file as people save it, or name the line that is wrong."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.ekf.names import is_ekf_name
from tsf_ros.pipeline.files.sections import MARKER, foreign

_LARGEST_FILE_BYTES = 10**6
_MOST_VALUES = 50_000  # with every alias written out
_DEEPEST_NESTING = 32
_ONLY_FOR_KALIBR = ("rostopic", "update_rate")

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[-+]?[0-9.]+,[0-9]+([eE][-+]?[0-9]+)?")
# What editors, web pages and word processors put in place of plain characters.
_PLAIN = str.maketrans("\xa0\u202f\u2212\u201c\u201d\u2018\u2019", "  -\"\"''", "\ufeff\u200b\x1a")


class _Entry(NamedTuple):
    keys: tuple[str, ...]
    value: Any
    line: int
    inherited: bool  # through YAML's `<<`, so another entry may replace it


class _LineError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def read_sections(path: Path, known: Collection[str]) -> dict[str, dict[str, Any]]:
    """Each node's full name with its parameters. A flat file is one `/**` section.

    In the section of another package's node, only the `known` names are checked.
    """
    try:
        documents = _documents(_text(path))
        walk = _Walk()
        roots = [root for root in documents if isinstance(root, yaml.MappingNode)]
        entries = [entry for root in roots for entry in walk.entries(root, ())]
        if not any(MARKER in entry.keys for entry in entries):
            entries = _under_wildcard(entries, path, known)
        return _sections(entries, known)
    except _LineError as error:
        raise ParameterError(f"{path}, {error}") from None
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        lines = " to ".join(dict.fromkeys(str(mark.line + 1) for mark in marks))
        raise ParameterError(f"{path} is not valid YAML: line {lines}: {error.problem}") from None
    except yaml.YAMLError:
        raise ParameterError(f"{path} is not valid YAML: it is not text") from None
    except RecursionError:
        raise ParameterError(f"{path} nests deeper than {_DEEPEST_NESTING} levels") from None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE_BYTES:
        limit = f"{_LARGEST_FILE_BYTES / 1e6:g} MB"
        raise ParameterError(f"{path} is larger than {limit}, the limit for a parameter file")
    # JSON's detection tells UTF-8, -16 and -32 apart, with or without a byte-order mark.
    text = data.decode(json.detect_encoding(data), errors="replace")
    text = re.sub(r"\r\r?\n?", "\n", text).translate(_PLAIN)
    return text.removeprefix("%YAML:1.0")  # OpenCV's header, which is not YAML


def _documents(text: str) -> list[yaml.Node]:
    """YAML forbids tabs, and among spaces their width is the editor's: take one that fits."""
    for width in (8, 4) if "\t" in text else ():
        with suppress(yaml.YAMLError):
            return list(yaml.compose_all(text.expandtabs(width), yaml.SafeLoader))
    return list(yaml.compose_all(text.expandtabs(2), yaml.SafeLoader))


class _Walk:
    """Flattens YAML's graph, counting as it goes: a few aliases can stand for billions."""

    def __init__(self) -> None:
        self._visited = 0

    def _visit(self, node: yaml.Node, depth: int) -> None:
        self._visited += 1
        if self._visited > _MOST_VALUES:
            raise _LineError(_line(node), f"more than {_MOST_VALUES} values, counting aliases")
        if depth > _DEEPEST_NESTING:
            raise RecursionError

    def entries(
        self, node: yaml.Node, keys: tuple[str, ...], depth: int = 0, *, inherited: bool = False
    ) -> Iterator[_Entry]:
        self._visit(node, depth)
        if not isinstance(node, yaml.MappingNode):
            raise _LineError(_line(node), "<< needs names with values")
        for key, child in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _LineError(_line(key), "a name must be plain text")
            path = (*keys, key.value.strip())
            if key.value == "<<":
                for base in child.value if isinstance(child, yaml.SequenceNode) else [child]:
                    yield from self.entries(base, keys, depth + 1, inherited=True)
            elif isinstance(child, yaml.MappingNode) and child.value:
                yield from self.entries(child, path, depth + 1, inherited=inherited)
            else:
                yield _Entry(path, self._value(child, depth + 1), _line(key), inherited)

    def _value(self, node: yaml.Node, depth: int) -> Any:
        self._visit(node, depth)
        if isinstance(node, yaml.ScalarNode):
            self._visited += len(node.value) // 100  # or aliases could multiply a long text
            return _scalar(node)
        if isinstance(node, yaml.MappingNode):
            return None
        items = [self._value(item, depth + 1) for item in node.value]
        if {type(item) for item in items} == {int, float}:  # ROS refuses a list of both
            return [float(item) for item in items]
        return items


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _scalar(node: yaml.ScalarNode) -> Any:
    """Quoted numbers stay text: they may be names, and a numeric parameter converts them."""
    text, kind = node.value.strip(), node.tag.rpartition(":")[2]
    if kind == "bool" or text.lower() in ("true", "false"):
        return text.lower() in ("true", "yes", "on")
    if node.style:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)  # 010 is ten, where YAML would make it eight
    if _REAL.fullmatch(text):
        return float(text)
    if kind == "float" and text[-3:].lower() in ("inf", "nan"):
        return float(text.replace(".", ""))
    return None if kind == "null" else text


def _under_wildcard(entries: list[_Entry], path: Path, known: Collection[str]) -> list[_Entry]:
    names = [entry.keys[0] for entry in entries]
    is_flat = entries and all(len(entry.keys) == 1 for entry in entries)
    if not is_flat or (known and not any(name in known for name in names)):
        raise ParameterError(
            f"{path} has no {MARKER} section under a node name or /**, "
            "and is no flat list of this node's parameters"
        )
    kept = [entry for entry in entries if entry.keys[0] not in _ONLY_FOR_KALIBR]
    return [entry._replace(keys=("**", MARKER, *entry.keys)) for entry in kept]


def _sections(entries: list[_Entry], known: Collection[str]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, _Entry]] = {}
    used_lines = {entry.line for entry in entries if MARKER in entry.keys}  # by aliases too
    for entry in entries:
        if MARKER not in entry.keys:
            if entry.keys[-1] in known and entry.line not in used_lines:
                raise _LineError(entry.line, f"{entry.keys[-1]} is not indented under {MARKER}")
            continue
        at = entry.keys.index(MARKER)
        node = "/" + ("/".join(key.strip("/") for key in entry.keys[:at]) or "**")
        section, name = found.setdefault(node, {}), ".".join(entry.keys[at + 1 :])
        if not name:
            if entry.value is not None:
                raise _LineError(entry.line, f"{MARKER} needs lines of the form `name: value`")
            continue
        if name in known or not (foreign({node: {}}) or is_ekf_name(name)):
            _check(name, entry, section.get(name))
        if not (entry.inherited and name in section):
            section[name] = entry
    return {node: {name: e.value for name, e in each.items()} for node, each in found.items()}


def _check(name: str, entry: _Entry, earlier: _Entry | None) -> None:
    if earlier and earlier.value != entry.value and not (earlier.inherited or entry.inherited):
        raise _LineError(entry.line, f"{name} has another value on line {earlier.line}; keep one")
    if name.isdigit() and entry.value is None:  # {gain: 0,5} is YAML for {gain: 0, 5: null}
        raise _LineError(entry.line, f"a decimal comma before {name}; write a point")
    for item in entry.value if isinstance(entry.value, list) else [entry.value]:
        if isinstance(item, str) and _WITH_COMMA.fullmatch(item):
            cause = f"{name} is {item}; write a decimal point, and no comma in a number"
            raise _LineError(entry.line, cause)
        if isinstance(item, str) and "\ufffd" in item:
            raise _LineError(entry.line, f"{name} is in an unknown encoding; save as UTF-8")
