"""From what a tenant declares to the version of a type that is in force.

For a built-in type only the tenant's additions are stored, so that it goes on getting the fields of later releases.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, cast, get_args

from observations.keys import COMPARISONS, split_part
from observations.schemas.guard import ANNOTATIONS, check_runnable, without_references
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Policy, Schema
from tenants.errors import invalid

MAX_FIELDS = 500
MAX_RULES = 8
MAX_PARTS_PER_RULE = 10

_TYPE_NAME = re.compile(r"[a-z][a-z0-9_-]{0,63}")
# The marks left out have a meaning in paths, filters and identity rules.
_FIELD_NAME = re.compile(r"\w[^./:?]{0,99}(?<! )")


def check_type_name(entity_type: str) -> None:
    if not _TYPE_NAME.fullmatch(entity_type):
        raise invalid("entity_type", "must be up to 64 lower-case letters, digits, `_` and `-`, starting with a letter")


def is_field_name(name: str) -> bool:
    return bool(_FIELD_NAME.fullmatch(name)) and name.isprintable()


def in_force(declared: Schema) -> Schema:
    """A tenant's own type as it is, and an extension laid over its built-in type."""
    base = builtin_schemas().get(declared.entity_type)
    if base is None:
        return declared
    added = {name: base.properties.get(name, {}) | each for name, each in declared.properties.items()}
    json_schema = base.json_schema | declared.json_schema | {"properties": base.properties | added}
    if required := list(dict.fromkeys(base.required + declared.required)):
        json_schema["required"] = required
    identity = base.identity if declared.identity is None else declared.identity
    policies = base.merge_policies | declared.merge_policies
    return Schema(base.entity_type, declared.version, json_schema, identity, policies, base.count_repeats)


def added_fields(schemas: Mapping[str, Schema]) -> dict[str, dict[str, Any]]:
    """For each built-in type that a tenant gave more fields, the schemas of those."""
    added = {
        name: {field: each for field, each in schemas[name].properties.items() if field not in base.properties}
        for name, base in builtin_schemas().items()
    }
    return {name: fields for name, fields in added.items() if fields}


def next_version(
    entity_type: str,
    last: Schema | None,
    json_schema: Mapping[str, Any],
    identity: Sequence[Any] | None,
    merge_policies: Mapping[str, str] | None,
) -> Schema:
    """What to store after `last`, the version that the tenant declared before. Refuses one that could not work."""
    base = builtin_schemas().get(entity_type)
    written = without_references(json_schema)
    if written.get("type", "object") != "object" or not isinstance(written.get("properties", {}), dict):
        raise invalid("json_schema", 'must have the type "object", with its fields under `properties`')
    check_runnable(written)
    written["properties"] = _fields(written.get("properties", {}), last, base)

    rules: Any = _rules(identity) if identity is not None else last.identity if last else None if base else []
    if merge_policies is None:
        carried = last.merge_policies if last else {}
        known = written["properties"] | (base.properties if base else {})
        merge_policies = {name: policy for name, policy in carried.items() if name in known}
    version = max(each.version if each else 0 for each in (last, base)) + 1
    declared = Schema(entity_type, version, written, rules, cast(dict[str, Policy], dict(merge_policies)))

    schema = in_force(declared)
    if not 0 < len(schema.properties) <= MAX_FIELDS:
        raise invalid("json_schema", f"must have from 1 to {MAX_FIELDS} fields under `properties`")
    check_runnable(schema.json_schema)
    for name in schema.required:
        _check_known(schema, name, "json_schema", "requires")
    _check_identity(schema)
    _check_policies(schema)
    return declared


def _fields(given: dict[str, Any], last: Schema | None, base: Schema | None) -> dict[str, Any]:
    """Those left out are carried over, and `false` removes one. A version that names them all sets their order."""
    carried = last.properties if last else {}
    fields = {}
    for name, definition in (given if carried.keys() <= given.keys() else carried | given).items():
        if not is_field_name(name):
            raise invalid(
                "json_schema",
                f"has the field {name!r:.120}. A name starts with a letter, digit or `_`, has up to 100 characters, "
                "and none of `. / : ?`. To match a column with another heading, give the field that `title`",
            )
        if base is not None and name in base.properties:
            if notes := _notes_on_builtin(name, definition, base.properties[name]):
                fields[name] = notes
        elif definition is not False:
            fields[name] = {} if definition is True else definition
    return fields


def _notes_on_builtin(name: str, definition: Any, builtin: dict[str, Any]) -> dict[str, Any]:
    """Extractors rely on a built-in field's form, so only its title, description and the like may differ."""
    stated = definition if isinstance(definition, dict) else {}
    changed = {key: value for key, value in stated.items() if builtin.get(key) != value}
    if definition is False or changed.keys() - ANNOTATIONS:
        raise invalid("json_schema", f"cannot change or remove the built-in field `{name}`. Leave it out")
    return changed


def _rules(identity: Sequence[Any]) -> list[list[str]]:
    """A plain list of fields is one rule."""
    flat = not isinstance(identity, list) or any(isinstance(part, str) for part in identity)
    rules = [identity] if flat else identity
    if not all(isinstance(rule, list) and rule and all(isinstance(part, str) for part in rule) for rule in rules):
        raise invalid("identity", 'must be a list of fields, as ["sku"], or of such lists, as [["sku"], ["a", "b"]]')
    if len(rules) > MAX_RULES or any(len(rule) > MAX_PARTS_PER_RULE for rule in rules):
        raise invalid("identity", f"may have {MAX_RULES} rules of {MAX_PARTS_PER_RULE} fields each")
    return [list(rule) for rule in rules]


def _check_identity(schema: Schema) -> None:
    for rule in schema.identity:
        parts = [split_part(part) for part in rule]
        for name, comparison, _ in parts:
            _check_known(schema, name, "identity", "names")
            if comparison and comparison not in COMPARISONS:
                raise invalid(
                    "identity", f"has the comparison {comparison!r:.80}. Choose from {', '.join(COMPARISONS)}"
                )
        if all(optional for _, _, optional in parts):
            raise invalid("identity", "has a rule whose fields are all optional, which would join unrelated entities")


def _check_policies(schema: Schema) -> None:
    for name, policy in schema.merge_policies.items():
        _check_known(schema, name, "merge_policies", "names")
        if policy not in get_args(Policy):
            raise invalid("merge_policies", f"has {policy!r:.80}. Choose from {', '.join(get_args(Policy))}")
        if policy == "union" and "array" not in schema.types(name):
            raise invalid("merge_policies", f'asks for a union of `{name}`, which needs the type "array"')


def _check_known(schema: Schema, name: str, field: str, verb: str) -> None:
    if name not in schema.properties:
        raise invalid(field, f"{verb} `{name:.100}`, which is not a field of {schema.entity_type}")
