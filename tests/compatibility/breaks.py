"""What a caller of an earlier version would miss in this one. Additions are no breaks."""

UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")


class Schemas:
    """Compares JSON Schemas. What a caller `sends` may only get wider, and what it is sent may only get narrower."""

    def __init__(self, old_root, new_root, *, sends):
        self.old_root, self.new_root, self.sends = old_root, new_root, sends

    def breaks(self, old, new, where, within=()):
        if (pair := (id(old), id(new))) in within:
            return
        olds, news, within = _alternatives(old, self.old_root), _alternatives(new, self.new_root), (*within, pair)
        for given in olds if self.sends else news:
            pairs = [(given, each) for each in news] if self.sends else [(each, given) for each in olds]
            tried = [list(self._plain(*each, where, within)) for each in pairs if self._types_fit(*each)]
            yield from min(tried, key=len) if tried else [f"{where} changed its type"]

    def _types_fit(self, old, new):
        narrow, wide = (each.get("type") for each in ((old, new) if self.sends else (new, old)))
        return wide in (None, narrow) or (narrow, wide) == ("integer", "number")

    def _plain(self, old, new, where, within):
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(schema, new["properties"][name], f"{where}.{name}", within)
            else:
                yield f"{where}.{name} is gone"
        for keyword in ("items", "additionalProperties"):
            if isinstance(old.get(keyword), dict) or isinstance(new.get(keyword), dict):
                inner = (each[keyword] if isinstance(each.get(keyword), dict) else {} for each in (old, new))
                yield from self.breaks(*inner, f"{where}[]", within)
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        if not self.sends:
            yield from (f"{where}.{name} may be absent" for name in sorted(was - now) if name in new["properties"])
            return
        yield from (f"{where}.{name} became required" for name in sorted(now - was))
        if "enum" in new:
            lost = [each for each in old.get("enum", ["any value"]) if each not in new["enum"]]
            yield from (f"{where} no longer takes {each}" for each in lost)
        for keywords, sign in ((UPPER_BOUNDS, 1), (LOWER_BOUNDS, -1)):
            tighter = [key for key in keywords if key in new and (key not in old or sign * (new[key] - old[key]) < 0)]
            yield from (f"{where} has a tighter {keyword}" for keyword in tighter)


def _alternatives(schema, root):
    """Schemas without references or unions, each of at most one type."""
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _alternatives(target, root)
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [each for member in members for each in _alternatives(member, root)]
    if "allOf" in schema:
        (only,) = schema["allOf"]
        return _alternatives(only, root)
    if isinstance(schema.get("type"), list):
        return [{"type": "null"} if name == "null" else schema | {"type": name} for name in schema["type"]]
    return [schema]


def _each(old, new, where, compare):
    """Calls `compare` with the place and both values of each old entry that is still there."""
    for name, value in old.items():
        yield from compare(f"{where}{name}", value, new[name]) if name in new else [f"{where}{name} is gone"]


def in_openapi(old_document, new_document):
    sent, received = (Schemas(old_document, new_document, sends=sends) for sends in (True, False))

    def content(schemas, where, old, new):
        def media(at, was, now):
            return schemas.breaks(was.get("schema", {}), now.get("schema", {}), at)

        return _each(old.get("content", {}), new.get("content", {}), f"{where} ", media)

    def operation(where, old, new):
        yield from sent.breaks(_parameters(old), _parameters(new), f"{where} parameters")
        old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield f"{where} needs a body"
        yield from content(sent, where, old_body, new_body)
        yield from _each(old["responses"], new["responses"], f"{where} ", lambda *kept: content(received, *kept))

    def path(where, old, new):
        return _each(old, new, f"{where} ", operation)

    return _each(old_document["paths"], new_document["paths"], "", path)


def _parameters(operation):
    named = {f"{each['in']}.{each['name']}": each for each in operation.get("parameters", ())}
    required = [name for name, each in named.items() if each.get("required")]
    return {"properties": {name: each["schema"] for name, each in named.items()}, "required": required}


def in_tools(old_tools, new_tools):
    def tool(name, old, new):
        for side in ("input", "output"):
            schemas = Schemas(old[side], new[side], sends=side == "input")
            yield from schemas.breaks(old[side], new[side], f"{name} {side}")

    return _each(old_tools, new_tools, "", tool)


def in_calls(old_calls, new_calls):
    """For commands and for functions."""
    return _each(old_calls, new_calls, "", _call)


def _call(where, old, new):
    by_name = {name: each for each in new for name in each["names"]}
    by_place = iter([each for each in new if each["positional"]])
    matched = []
    for number, was in enumerate(old):
        label = f"{where} {'/'.join(was['names']) or f'argument {number + 1}'}"
        now = next(by_place, None) if was["positional"] else by_name.get(was["names"][0])
        if now is None or not set(was["names"]) <= set(now["names"]):
            yield f"{label} is gone, or has moved"
            continue
        matched.append(now)
        if now["required"] and not was["required"]:
            yield f"{label} became required"
        if now.get("takes") != was.get("takes"):
            yield f"{label} now takes {now['takes']}"
        if now.get("choices") and not set(was["choices"] or [None]) <= set(now["choices"]):
            yield f"{label} has fewer choices"
    added = [each for each in new if each["required"] and not any(each is other for other in matched)]
    yield from (f"{where} needs {'/'.join(each['names']) or 'another argument'}" for each in added)


def in_library(old, new):
    yield from (f"{name} is gone" for name in old["names"] if name not in new["names"])
    yield from in_calls(old["signatures"], new["signatures"])


def in_facts(old, new, where="facts"):
    """An object may have gained keys. All else is equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _each(old, new, f"{where}.", lambda at, was, now: in_facts(was, now, at))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from in_facts(*pair, f"{where}[{number}]")
    elif old != new:
        yield f"{where} was {old!r:.200}, and is {new!r:.200}"


FINDERS = {"openapi": in_openapi, "mcp-tools": in_tools, "commands": in_calls, "library": in_library}
