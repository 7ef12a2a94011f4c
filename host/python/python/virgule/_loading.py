"""From JSON to the classes of results, and from bytes to JSON."""

import base64
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from types import UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from ._results import Outcome

T = TypeVar("T")
_Convert = Callable[[Any], Any]


def load(kind: type[T], data: dict[str, Any]) -> T:
    """Makes a dataclass from its JSON, which becomes its own. A key that only some results have has a default."""
    for name, convert in _nested_fields(kind):  # type: ignore[arg-type]
        if data.get(name):
            data[name] = convert(data[name])
    # A frozen dataclass sets its fields one by one, which would take a tenth of a small call.
    made = object.__new__(kind)
    object.__setattr__(made, "__dict__", data)
    return made


@functools.cache
def _nested_fields(kind: type) -> list[tuple[str, _Convert]]:
    converters = {name: converter_for(annotation) for name, annotation in get_type_hints(kind).items()}
    return [(name, convert) for name, convert in converters.items() if convert is not None]


def converter_for(annotation: Any) -> _Convert | None:
    """`None` if the JSON is of that type already."""
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        return functools.partial(load, annotation)
    if get_origin(annotation) in (list, Sequence):
        convert = converter_for(get_args(annotation)[0])
        return None if convert is None else lambda items: [convert(item) for item in items]
    if isinstance(annotation, UnionType):
        options = [option for option in get_args(annotation) if converter_for(option) is not None]
        if len(options) > 1:
            return lambda data: load(next(option for option in options if _fits(option, data)), data)
        return converter_for(options[0]) if options else None
    return None


def _fits(kind: type, data: Mapping[str, Any]) -> bool:
    """The classes of a union differ in a field that is a `Literal`."""
    for name, hint in kind.__annotations__.items():
        origin: object = get_origin(hint)
        if origin is Literal and data.get(name) not in get_args(hint):
            return False
    return True


def output_of(data: Mapping[str, Any], text_key: str) -> bytes | None:
    """A program's standard output, from the JSON of its result or its failure."""
    if "binary" not in data:
        return None
    return base64.b64decode(data["base64"]) if data["binary"] else str(data[text_key]).encode()


def outcome_of(data: dict[str, Any]) -> Outcome:
    """The result of a call, from its JSON."""
    data["output"] = output_of(data, "text")
    return load(Outcome, data)


def json_of_bytes(data: bytes) -> dict[str, str]:
    return {"base64": base64.b64encode(data).decode()}
