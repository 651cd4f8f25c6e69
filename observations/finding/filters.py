"""From the filters and the order that a caller asks for, to ranges of keys for each entity type. Pure."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from observations.finding import ordering
from observations.finding.fields import Field, Fields
from observations.schemas.schema import Schema
from tenants.errors import Code, NeotomaError
from tenants.storable import clean_text

MAX_FILTERS = 20
BY_AGE = "created_at"

_OPERATORS = ("gte", "lte", "gt", "lt")
_EXPECTED: dict[ordering.Encoder, str] = {
    ordering.number: "a number such as -12.50",
    ordering.moment: "a date or time such as 2025-12-31 or 2025-12-31T14:30:00Z",
    ordering.clock: "a time of day such as 14:30",
    ordering.boolean: "true or false",
}
# In a URL, a plus that was not escaped arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d:\d\d$)")
_END = b"\xff"


@dataclass(frozen=True)
class Range:
    """The keys of `field` from `low` up to, but without, `high`."""

    field: Field
    low: bytes
    high: bytes

    @classmethod
    def whole(cls, field: Field) -> "Range":
        return cls(field, field.prefix, field.prefix + _END)

    @property
    def is_point(self) -> bool:
        return self.high == self.low + b"\0"

    def __and__(self, other: "Range") -> "Range":
        return Range(self.field, max(self.low, other.low), min(self.high, other.high))


@dataclass(frozen=True)
class TypeFilter:
    """The entities of one type that have a value in each range. Without `fields`, those of every type."""

    fields: Fields | None
    ranges: dict[str, Range]


@dataclass(frozen=True)
class Order:
    """By a field, or else by id."""

    path: str | None
    descending: bool


def parse_filters(schemas: Sequence[Schema], filters: Mapping[str, str]) -> list[TypeFilter]:
    """One for each of the types that has all the fields, and in which the values make sense."""
    if len(filters) > MAX_FILTERS:
        raise NeotomaError(Code.LIMIT_EXCEEDED, f"A list takes at most {MAX_FILTERS} field filters.", limit="filters")
    found = [TypeFilter(Fields(schema), {}) for schema in schemas]
    for name, value in filters.items():
        option = f"field.{clean_text(name):.80}"
        if not isinstance(value, str) or clean_text(name + value) != name + value:
            raise _refusal(option, "must be text without NUL or lone surrogate characters.")
        path, operator = _split(name)
        having = _having(found, path, option)
        found = []
        for each, field in having:
            if wanted := _range(field, operator, value):
                each.ranges[path] = each.ranges.get(path, wanted) & wanted
                found.append(each)
        if not found:
            raise _refusal(option, f"must be {_EXPECTED[having[0][1].encode]}, not {value!r:.80}.")
    return found


def parse_order(types: Sequence[TypeFilter], order: str | None, filters: Mapping[str, str]) -> Order:
    """Unless one is asked for, a range gives the order: that is the one in which its index can be read."""
    if order is None:
        return Order(min((path for path, operator in map(_split, filters) if operator), default=None), False)
    path = clean_text(order).removeprefix("-").removeprefix("field.")
    if order.removeprefix("-") == BY_AGE and not any(each.fields and path in each.fields for each in types):
        return Order(None, order.startswith("-"))
    _having(types, path, "order")
    return Order(path, order.startswith("-"))


def _split(name: str) -> tuple[str, str | None]:
    path, _, operator = name.rpartition(".")
    return (path, operator) if path and operator in _OPERATORS else (name, None)


def _having(types: Sequence[TypeFilter], path: str, option: str) -> list[tuple[TypeFilter, Field]]:
    having = [(each, each.fields[path]) for each in types if each.fields and path in each.fields]
    if not having:
        names = sorted({name for each in types if each.fields for name in each.fields.schema.properties})
        raise _refusal(option, f"names no field of these entities. Choose from {', '.join(names):.1000}.")
    if all(field.nested for _, field in having):
        raise _refusal(option, f"holds objects. Name a field inside them, as in `{path:.80}.NAME`.")
    return having


def _range(field: Field, operator: str | None, value: str) -> Range | None:
    if ordering.DAY.match(value) and field.encode is not ordering.text:
        value = _LOST_PLUS.sub(r"\1+", value)
    key = field.encode(value)
    if key is None:
        return None
    # A date stands for its whole day.
    is_day = field.encode is not ordering.text and ordering.DAY.fullmatch(value)
    beyond = (is_day and ordering.moment(value, days_later=1)) or key + b"\0"
    first, last = key[:1], key[:1] + _END
    bounds = {None: (key, beyond), "gte": (key, last), "gt": (beyond, last), "lte": (first, beyond), "lt": (first, key)}
    low, high = bounds[operator]
    return Range(field, field.prefix + low, field.prefix + high)


def _refusal(option: str, reason: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, f"`{option}` {reason}", field=option)
