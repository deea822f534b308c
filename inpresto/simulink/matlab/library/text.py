"""Text, as scripts use it to choose cases and to name files."""

import math
import posixpath
import re
from typing import Any

from inpresto.simulink.matlab.errors import MatlabError
from inpresto.simulink.matlab.library.registry import function
from inpresto.simulink.matlab.values import (
    Array,
    Cell,
    Value,
    allowed,
    chars,
    fixed,
    is_text,
    items_of,
    logical,
    scalar,
    text_of,
)

_FIELD = re.compile(r"%[-+ 0]?\d{0,2}(?:\.\d{1,2})?[difegs]")


@function("strcmp", "strcmpi")
def _same(a: Value, b: Value, *, name: str) -> Any:
    if isinstance(a, Cell) or isinstance(b, Cell):
        many, one = (a, b) if isinstance(a, Cell) else (b, a)
        flags = [_same(item, chars(text_of(one)), name=name) for item in items_of(many)]
        return logical(Array(flags).data.reshape(many.data.shape, order="F"))
    fold = str.lower if name == "strcmpi" else str
    return is_text(a) and is_text(b) and fold(text_of(a)) == fold(text_of(b))


@function("lower", "upper", "strtrim", "genpath")
def _changed(x: Value, *, name: str) -> str:
    text = text_of(x)
    return {"lower": text.lower(), "upper": text.upper(), "strtrim": text.strip()}.get(name, text)


@function("char")
def _char(x: Value) -> Value:
    return text_of(x) if is_text(x) else Array(fixed(x), "char")


@function("strcat")
def _strcat(*parts: Value) -> str:
    allowed([sum(len(text_of(part)) for part in parts)])
    return "".join(text_of(p).rstrip() if p.cls == "char" else text_of(p) for p in parts)


@function("strrep")
def _strrep(x: Value, old: Value, new: Value) -> str:
    allowed([len(text_of(x)), len(text_of(new))])
    return text_of(x).replace(text_of(old), text_of(new))


@function("isspace")
def _isspace(x: Value) -> Array:
    return logical([character.isspace() for character in text_of(x)])


@function("contains")
def _contains(x: Value, part: Value) -> bool:
    return text_of(part) in text_of(x)


@function("num2str")
def _num2str(x: Value, form: Value = None) -> str:
    if is_text(x):
        return text_of(x)
    if form is not None and is_text(form):
        return _sprintf(form, x)
    number = scalar(x)
    if form is None and number.is_integer():
        return str(int(number))
    digits = max(math.floor(math.log10(abs(number))) + 5, 5) if form is None else scalar(form)
    return f"{number:.{min(int(digits), 17)}g}"


@function("sprintf")
def _sprintf(form: Value, *values: Value) -> str:
    items = [text_of(value) if is_text(value) else scalar(value) for value in values]
    template = text_of(form).replace("\\n", "\n").replace("\\t", "\t")
    fields = _FIELD.findall(template.replace("%%", ""))
    if len(fields) != len(items) or "%" in _FIELD.sub("", template.replace("%%", "")):
        raise MatlabError("this use of sprintf is not supported")
    for field, item in zip(fields, items, strict=True):
        if isinstance(item, str) != (field[-1] == "s") or (field[-1] in "di" and item % 1):
            raise MatlabError("this use of sprintf is not supported")
    return template % tuple(items)


@function("str2double")
def _str2double(x: Value) -> float:
    return float(text_of(x))


@function("bin2dec", "hex2dec")
def _digits(x: Value, *, name: str) -> float:
    return float(int(text_of(x).replace(" ", ""), 2 if name == "bin2dec" else 16))


@function("filesep")
def _filesep() -> str:
    return "/"


@function("fullfile")
def _fullfile(*parts: Value) -> str:
    return re.sub("/+", "/", "/".join(filter(None, map(text_of, parts))))


@function("fileparts")
def _fileparts(path: Value) -> tuple[str, ...]:
    folder, name = posixpath.split(text_of(path).replace("\\", "/"))
    return (folder, *posixpath.splitext(name))
