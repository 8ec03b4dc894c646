"""What a form needs to know of each key of a settings model."""

import math
import re
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from daq import units
from daq.settings import Quantity

Kind = Literal["text", "number", "flag", "choice", "table"]

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
# Settings are held in SI, and shown in the unit that people at a rig think in.
_FAMILIAR_UNITS = {"rad/s": "rpm", "rad": "deg", "m": "mm", "m^2": "mm^2"}


@dataclass
class FormField:
    name: str
    description: str = ""
    required: bool = False
    default: Any = None
    kind: Kind = "text"
    several: bool = False
    choices: list[Any] = field(default_factory=list)
    quantity: Quantity | None = None
    bounds: dict[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()

    @property
    def hint(self) -> str:
        """The description, the unit and the limits."""
        bare = self.quantity is not None and self.quantity.bare
        rules = [
            f"{word} {f'{limit:g}' if bare or not limit else self.spell(limit)}"
            for word, limit in self.bounds.items()
        ]
        if self.quantity:
            unit = self._shown_unit()
            rules.insert(0, f"in {unit}" if bare else f"with a unit, such as {unit}")
        if self.kind == "table":
            rules.append("a table, as in { key = value }")
        elif self.several and self.kind != "choice":
            rules.append("a list, with commas")
        sentences = (self.description, ", ".join(rules))
        return ". ".join(text[0].upper() + text[1:] for text in sentences if text)

    def spell(self, held: float) -> str:
        """A number in the model's own unit, as a person would write it."""
        if self.quantity is None:
            return f"{held:.10g}"
        unit = self._shown_unit()
        scale, offset = units.conversion(self.quantity.unit, unit)
        return f"{held * scale + offset:.10g} {unit}"

    def reword(self, cause: str) -> str:
        """Whoever typed a bare 1800 meant rpm, and must not be offered "1800 rad/s"."""
        if self.quantity is None:
            return cause
        example = rf'(such as "[^" ]+) {re.escape(self.quantity.unit)}"'
        return re.sub(example, rf'\1 {self._shown_unit()}"', cause)

    def _shown_unit(self) -> str:
        assert self.quantity is not None
        unit = self.quantity.unit
        return unit if self.quantity.bare else _FAMILIAR_UNITS.get(unit, unit)


def fields_of(model: type[BaseModel]) -> list[FormField]:
    """A model's own keys come before those it inherits, as they are the more specific."""
    inherited = {name for base in model.__bases__ for name in getattr(base, "model_fields", ())}
    names = sorted(model.model_fields, key=lambda name: name in inherited)
    return [_describe(name, model.model_fields[name]) for name in names]


def _describe(name: str, info: FieldInfo) -> FormField:
    found = FormField(name, info.description or "", info.is_required())
    if not found.required:
        found.default = info.get_default(call_default_factory=True)
    _read_type(info.annotation, found)
    _read_marks(info.metadata, found)
    return found


def _read_type(annotation: Any, found: FormField) -> None:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        _read_type(parts[0], found)
        _read_marks(parts[1:], found)
    elif origin in (Union, UnionType):
        first, *others = (part for part in parts if part is not NoneType)
        _read_type(first, found)
        if others and found.kind != "table":
            found.kind = "number"  # read as TOML, which leaves a word as it is
    elif origin in (list, tuple):
        found.several = True
        _read_type(parts[0], found)
    elif origin is Literal:
        found.kind, found.choices = "choice", list(parts)
    elif origin is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        found.kind = "table"
    elif annotation is bool:
        found.kind, found.choices = "flag", [True, False]
    elif annotation in (int, float):
        found.kind = "number"


def _read_marks(marks: Any, found: FormField) -> None:
    for mark in marks:
        if isinstance(mark, Quantity):
            found.quantity = mark
        elif isinstance(mark, FieldInfo):
            _read_marks(mark.metadata, found)
        for key, word in _BOUNDS.items():
            limit = getattr(mark, key, None)
            if isinstance(limit, int | float) and math.isfinite(limit):
                if word == "at least":
                    found.bounds.pop("above", None)
                found.bounds[word] = limit
