"""A file as a tree of mappings, lists, numbers and text."""

from __future__ import annotations

import ast
import configparser
import io
import json
import re
import struct
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from ..._binding.errors import FormatError
from ..text import decoded

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PARSING_ERRORS = (
    ValueError,
    TypeError,
    OverflowError,
    RecursionError,
    struct.error,
    yaml.YAMLError,
    ElementTree.ParseError,
    configparser.Error,
)
_MOST_VALUES = 1_000_000  # in a YAML document, with its aliases expanded
_DEEPEST, _LARGEST_ARRAY = 100, 1 << 16  # levels of YAML; bytes of an array that may be part of a camera
# By the number that cameras.bin has for each, with how many parameters follow.
_COLMAP_MODELS = (
    *(("SIMPLE_PINHOLE", 3), ("PINHOLE", 4), ("SIMPLE_RADIAL", 4), ("RADIAL", 5), ("OPENCV", 8), ("OPENCV_FISHEYE", 8)),
    *(("FULL_OPENCV", 12), ("FOV", 5), ("SIMPLE_RADIAL_FISHEYE", 4), ("RADIAL_FISHEYE", 5), ("THIN_PRISM_FISHEYE", 12)),
)


class _Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]  # PyYAML may lack its C part
    """Leaves scalars as text, ignores tags such as !!opencv-matrix, and refuses a key given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        return _unique(
            [(self.construct_object(key, deep), self.construct_object(value, deep)) for key, value in node.value]
        )


def _check_size(text: str) -> None:
    """Before any tree is built: its depth would overflow the stack, and aliases multiply its values."""
    starts, sizes, count = list[tuple[str | None, int]](), dict[str | None, int](), 0
    for event in yaml.parse(text, _Loader) if max(text.count(","), text.count("- ")) <= _MOST_VALUES else [None]:
        if isinstance(event, yaml.CollectionStartEvent):
            starts.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = starts.pop()
            sizes[anchor] = count - start
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if event is None or count > _MOST_VALUES or len(starts) > _DEEPEST:
            raise FormatError(f"it is beyond the limit of {_MOST_VALUES:,} values, or of {_DEEPEST} levels")


def _documents(text: str) -> list[Any]:
    _check_size(text)
    return [_undotted(document) for document in yaml.load_all(text, _Loader)]


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    fields: dict[Any, Any] = {}
    for key, value in pairs:
        if key in fields and fields[key] != value:
            raise FormatError(f"{key} is given twice")
        fields[key] = value
    return fields


def _undotted(document: Any) -> Any:
    """ORB-SLAM writes Camera1.fx for what others nest. Beside numbered cameras, Camera.width is for them all."""
    if not isinstance(document, Mapping):
        return document
    tree: dict[Any, Any] = {}
    for key, value in document.items():
        group, dot, name = str(key).partition(".")
        if dot and (group != "Camera" or "Camera.fx" in document):
            tree.setdefault((group,), {})[name] = value  # a tuple, so as to clash with no other key
        else:
            tree[name or key] = value
    return tree


def _from_yaml(text: str) -> Any:
    # OpenCV's directive is not YAML, and its older writers leave no space after a key.
    text = re.sub(r"(?m)^([ \t]*[\w.]+):(?=[^\s:])", r"\1: ", re.sub(r"(?m)^[ \t]*%YAML.*", "", text))
    failure = None
    for tab in (
        (4, 2, 8) if re.search(r"(?m)^ *\t", text) else ()
    ):  # the editor's width, where tabs and spaces are mixed
        try:
            return _documents(text.expandtabs(tab))
        except yaml.YAMLError as error:
            failure = failure or error
    if failure:
        raise FormatError(f"it is indented with tabs, which YAML forbids: use spaces ({failure})")
    return _documents(text.expandtabs(4))


def _from_json(text: str) -> Any:
    """Or else a Python literal, which is mrcal's format, or JSON with comments and trailing commas."""
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        import json5  # it is slow to import, and seldom needed

        with suppress(SyntaxError, ValueError, MemoryError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.literal_eval(text.strip())
        with suppress(ValueError):
            return json5.loads(re.sub(r'(?m)#[^"\n]*$', "", text), object_pairs_hook=_unique)
        raise error from None


def _from_colmap(data: bytes) -> Iterator[dict[str, Any]]:
    at = 8
    for _ in range(int.from_bytes(data[:8], "little")):
        _, model, width, height = struct.unpack_from("<iIQQ", data, at)
        if model >= len(_COLMAP_MODELS):
            raise FormatError(f"COLMAP's lens model number {model} is not supported")
        name, count = _COLMAP_MODELS[model]
        yield {
            "model": name,
            "width": width,
            "height": height,
            "params": struct.unpack_from(f"<{count}d", data, at + 24),
        }
        at += 24 + 8 * count


def _from_xml(element: ElementTree.Element) -> Any:
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(child.tag, []).append(_from_xml(child))
    nested = {tag: each if len(each) > 1 else each[0] for tag, each in children.items()}
    return {**element.attrib, **nested} if nested else (element.text or "").strip() or element.attrib or ""


def _from_ini(lines: list[str]) -> Any:
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#", ";"))
    parser.read_string("\n".join(lines if lines[0].startswith("[") else ["[camera]", *lines]))
    return {name: dict(parser[name]) for name in parser.sections()}


def _from_ost(lines: list[str]) -> Any:
    """ROS's ost.txt: sections of labels, each with rows of numbers under it. Each camera starts with [image]."""
    cameras: list[dict[str, str]] = []
    label = ""
    for line in lines:
        if line.lower() == "[image]" or not cameras:
            cameras.append({})
        if line[0].isalpha() or line[0] == "[":
            label = line
            cameras[-1][label] = ""
        else:
            cameras[-1][label] += " " + line
    return cameras


def _from_npz(data: bytes) -> dict[str, Any]:
    try:
        with np.load(io.BytesIO(data)) as arrays:
            small = {
                each.filename: arrays[each.filename]
                for each in arrays.zip.infolist()
                if each.file_size < _LARGEST_ARRAY
            }
            return {
                key.removesuffix(".npy"): str(value) if value.dtype.kind == "U" else value
                for key, value in small.items()
            }
    except Exception as error:  # damage surfaces as any of a dozen types, from zipfile, its codecs and NumPy
        raise FormatError(f"it cannot be read as .npz: {error}") from None


def parse(data: bytes) -> Any:
    if data.startswith(b"PK"):
        return _from_npz(data)
    if len(data) >= 56 and data[3:8] == bytes(5):  # it starts with a count of 64 bits
        return list(_from_colmap(data))
    text = re.sub(r"(?m)^```.*", "", decoded(data))  # as pasted from a web page
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith(("#", ";", "//"))]
    first = lines[0] if lines else ""
    if re.match(r"\d+\s+[A-Z][A-Z_\d]+\s", first):
        rows = [line.split() for line in lines]
        return [dict(zip(("id", "model", "width", "height"), row), params=row[4:]) for row in rows]
    if first.startswith("<"):
        root = ElementTree.fromstring(text.lstrip())
        return {root.tag: _from_xml(root)}
    if re.match(r"\[\[?[\w ./\"-]+\]\]?\s*(#.*)?$|[\w.\"-]+\s*=", first):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return _from_ini(lines) if any("=" in line or ":" in line for line in lines) else _from_ost(lines)
    is_ros_wildcard = re.fullmatch(r"/\*[*/\w]*:\s*(#.*)?", first)  # of a node's name, and no comment
    return _from_json(text) if first.startswith(("{", "[", "/*")) and not is_ros_wildcard else _from_yaml(text)
