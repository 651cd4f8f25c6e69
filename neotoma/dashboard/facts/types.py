"""Entity types: their fields and versions, and registering or extending one."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from django.http import HttpRequest, HttpResponse

from neotoma.dashboard.base import Page, refusals_in
from neotoma.dashboard.facts.addresses import address
from neotoma.dashboard.facts.type_forms import KINDS, ROLES, FieldForm, JsonForm, NewTypeForm, kind_of
from neotoma.dashboard.templating import as_json
from observations.amending import add_field, declaration_of, remove_field
from observations.finding.counting import count_by_type
from observations.keys import split_part
from observations.registering import Registered, register_schema
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from observations.schemas.versions import is_field_name
from observations.tenant_schemas import get_entity_schema, list_schemas, list_versions
from observations.unknown_fields import frequent_unknown_fields
from tenants.errors import Code, NeotomaError

VERSIONS_SHOWN = 10
_EXAMPLE = {
    "entity_type": "tool",
    "json_schema": {"type": "object", "required": ["serial"], "properties": {"serial": {"type": "string"}}},
    "identity": ["serial:code"],
    "merge_policies": {},
}


class TypePart(Page):
    def registered(self, result: Registered) -> HttpResponse:
        schema = result.schema
        if not result.created:
            return self.redirect(f"/types/{schema.entity_type}", "Nothing changed.")
        return self.redirect(f"/types/{schema.entity_type}?changed", f"Version {schema.version} is in force.")


class Types(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        schemas, counts = list_schemas(actor=self.actor), count_by_type(actor=self.actor)
        unknown = frequent_unknown_fields(actor=self.actor, schemas=schemas)
        rows = [
            (each, each.entity_type in builtin_schemas(), counts.get(each.entity_type), unknown[each.entity_type])
            for each in schemas
        ]
        return self.render("facts/types.html", rows=sorted(rows, key=lambda row: row[1]))


class Type(TypePart):
    def get(self, request: HttpRequest, entity_type: str) -> HttpResponse:
        column = request.GET.get("add", "")
        # A heading such as "Ref. no." cannot be a field's name, but its title matches the column as well.
        name = column if is_field_name(column) else re.sub(r"\W+", "_", column).strip("_").lower()[:100]
        return self._show(entity_type, FieldForm(initial={"name": name, "title": "" if name == column else column}))

    def post(self, request: HttpRequest, entity_type: str) -> HttpResponse:
        if name := request.POST.get("remove"):
            return self.registered(remove_field(actor=self.actor, entity_type=entity_type, name=name))
        form = FieldForm(request.POST)
        if form.is_valid():
            with refusals_in(form):
                name = form.cleaned_data["name"]
                added = add_field(actor=self.actor, entity_type=entity_type, name=name, definition=form.definition)
                return self.registered(added)
        return self._show(entity_type, form, 422)

    def _show(self, entity_type: str, form: FieldForm, status: int = 200) -> HttpResponse:
        reader, asked = self.actor.reading(), self.request.GET.get("version", "")
        if not re.fullmatch("[0-9]{0,9}", asked):
            raise NeotomaError(Code.INVALID_REQUEST, "`version` must be a number.")
        newest = get_entity_schema(actor=reader, entity_type=entity_type)
        schema = get_entity_schema(actor=reader, entity_type=entity_type, version=int(asked)) if asked else newest
        up_to = schema.version + VERSIONS_SHOWN // 2
        versions = list_versions(actor=reader, entity_type=entity_type, up_to=up_to, limit=VERSIONS_SHOWN + 1)
        base = builtin_schemas().get(entity_type)
        return self.render(
            "facts/type.html",
            status=status,
            schema=schema,
            is_newest=schema.version == newest.version,
            built_in=base is not None,
            fields=[
                (name, each, kind_of(each), schema.policy(name), base is None or name not in base.properties)
                for name, each in schema.properties.items()
            ],
            identity=[[split_part(part) for part in rule] for rule in schema.identity],
            versions=[
                (each, at, "; ".join(_changes(before[0], each)) if before else "The first version")
                for (each, at), before in zip_longest(versions[:VERSIONS_SHOWN], versions[1:])
            ],
            unknown=frequent_unknown_fields(actor=reader, schemas=[newest])[entity_type],
            form=form,
            reinterpret=address("/jobs/new", {"entity_type": entity_type}),
        )


class NewType(TypePart):
    def get(self, request: HttpRequest) -> HttpResponse:
        return self._show(NewTypeForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = NewTypeForm(request.POST)
        if form.is_valid():
            with refusals_in(form):
                declaration = form.declaration()
                if declaration["entity_type"] in {each.entity_type for each in list_schemas(actor=self.actor)}:
                    detail = "There is such a type already. Choose another name, or add fields on its page."
                    raise NeotomaError(Code.INVALID_REQUEST, detail, field="entity_type")
                return self.registered(register_schema(actor=self.actor, **declaration))
        return self._show(form, 422)

    def _show(self, form: NewTypeForm, status: int = 200) -> HttpResponse:
        rows = form.rows or [("", "", "")] * 3
        return self.render("facts/type_new.html", status=status, form=form, rows=rows, kinds=KINDS, roles=ROLES)


class AsJson(TypePart):
    def get(self, request: HttpRequest) -> HttpResponse:
        name = request.GET.get("entity_type")
        declaration = {"entity_type": name} | declaration_of(actor=self.actor, entity_type=name) if name else _EXAMPLE
        return self.render("facts/type_json.html", form=JsonForm(initial={"declaration": as_json(declaration)}))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = JsonForm(request.POST)
        if form.is_valid():
            with refusals_in(form):
                return self.registered(register_schema(actor=self.actor, **form.parsed()))
        return self.render("facts/type_json.html", status=422, form=form)


def _changes(before: Schema, after: Schema) -> Iterator[str]:
    old, new = before.properties, after.properties
    for verb, names in (
        ("Added", [name for name in new if name not in old]),
        ("Removed", [name for name in old if name not in new]),
        ("Changed", [name for name in new if name in old and new[name] != old[name]]),
    ):
        if names:
            yield f"{verb} {', '.join(names)}"
    for part, words in (("required", "required fields"), ("identity", "identity"), ("merge_policies", "policies")):
        if getattr(before, part) != getattr(after, part):
            yield f"Changed the {words}"
