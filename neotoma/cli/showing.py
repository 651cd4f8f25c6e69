"""Each kind of reply, as people read it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from rich.text import Text

from neotoma import shapes
from neotoma.cli.output import Outlet, say
from neotoma.cli.tables import cell, fitting, print_details, print_table, print_warnings, values_of, when, where
from neotoma.cli.terminal import console, printable
from neotoma.client.routes import Listing
from tenants.sizes import readable_size

_WRITERS = {0: "a file", 100: "a structured write", 1000: "a correction"}


class Show(Outlet):
    def sources(self, listing: Listing[shapes.Source]) -> None:
        def table(sources: list[shapes.Source]) -> None:
            rows = [_source_details(each) for each in sources]
            columns = fitting(("name", "size", "state", "stored", "type"), rows, 0)
            print_table(("source", *columns), ([row[name] for name in ("source", *columns)] for row in rows))

        self.listed(listing, table, "There are no such sources. `neotoma ingest PATH` stores some.")

    def source(self, source: shapes.Source) -> None:
        more = {
            "SHA-256": source["content_hash"],
            "current run": source["current_run_id"],
            "found inside": source["parent_source_id"],
            "sent by": source["source_agent_id"],
            **{f"metadata.{name}": value for name, value in source["source_metadata"].items()},
        }
        self.done(source, lambda: print_details(_source_details(source) | more))

    def runs(self, listing: Listing[shapes.Run]) -> None:
        def row(run: shapes.Run) -> Sequence[Any]:
            config = run["interpretation_config"]
            reader = config.get("model") if config.get("extractor_type") == "llm" else config.get("extractor_type")
            return run["run_id"], when(run["created_at"]), run_state(run), run["entity_count"], reader

        headings = ("run", "started", "state", "entities", "read by")
        self.listed(listing, lambda runs: print_table(headings, map(row, runs)), "It has not been read.")

    def entities(self, listing: Listing[shapes.Entity], schemas: Iterable[shapes.EntitySchema]) -> None:
        """A table for each type, with as many of its first fields as fit."""
        order = {} if self.as_json else {each["entity_type"]: field_order(each) for each in schemas}

        def tables(entities: list[shapes.Entity]) -> None:
            by_type = defaultdict(list)
            for entity in entities:
                by_type[entity["entity_type"]].append(entity)
            for entity_type, some in by_type.items():
                _entity_table(entity_type, some, order.get(entity_type, []))

        self.listed(listing, tables, "There are no such entities.")

    def entity(self, entity: shapes.Entity) -> None:
        def details() -> None:
            console().print(printable(f"{entity['entity_type']} {entity['entity_id']}"), style="bold")
            print_details(values_of(entity))
            print_warnings(entity["warnings"] if entity["needs_review"] else ())

        self.done(entity, details)

    def provenance(self, found: shapes.Provenance) -> None:
        def details() -> None:
            observation, source, evidence = found["observation"], found["source"], found["evidence"]
            print_details(
                {
                    "value": found["value"],
                    "from": f"{_WRITERS[observation['source_priority']]}, {when(observation['observed_at'])}",
                    "reason": observation["reason"],
                    "file": source and source["file_name"],
                    "found at": where(evidence),
                    "quote": evidence and evidence["quote"],
                    "source": observation["source_id"],
                    "run": observation["run_id"],
                    "observation": observation["observation_id"],
                }
            )
            if lost := found["alternatives"]:
                say("")
                rows = (
                    (
                        each["value"],
                        each["reason"].replace("_", " "),
                        _WRITERS[each["source_priority"]],
                        where(each["evidence"]),
                    )
                    for each in lost
                )
                print_table(("other value", "lost as", "from", "found at"), rows)

        self.done(found, details)

    def observations(self, listing: Listing[shapes.Observation]) -> None:
        def row(each: shapes.Observation) -> Sequence[Any]:
            said = "; ".join(f"{name}: {cell(value)}" for name, value in each["fields"].items())
            writer = _WRITERS[each["source_priority"]] + ("" if each["live"] else ", no longer counted")
            return each["observation_id"], when(each["created_at"]), writer, said

        headings = ("observation", "when", "from", "said")
        self.listed(listing, lambda rows: print_table(headings, map(row, rows)), "Nothing was said about it.")

    def hits(self, listing: Listing[shapes.SearchHit]) -> None:
        def lines(hits: list[shapes.SearchHit]) -> None:
            out = console()
            for hit in hits:
                heading = (
                    hit.get("entity_id") or hit["source_id"],
                    hit.get("entity_type") or f"source {hit['file_name'] or ''}",
                )
                out.print("  ".join(map(printable, heading)), style="cyan", soft_wrap=True)
                # A character for a character, so that the highlights stay in place.
                snippet = Text("".join(printable(char) or " " for char in hit["snippet"]))
                for start, end in hit["highlights"]:
                    snippet.stylize("bold", start, end)
                out.print(Text("  ") + snippet, soft_wrap=True)

        self.listed(listing, lines, "Nothing was found.")

    def duplicates(self, listing: Listing[shapes.Duplicate]) -> None:
        def lines(found: list[shapes.Duplicate]) -> None:
            for each in found:
                say(f"{each['entity_type']}: {cell(each['fields'])}, alike in {', '.join(each['matched_on'])}")
                say(f"neotoma entities merge {each['entity_id']} --into {each['duplicate_of']}", style="dim")

        self.listed(listing, lines, "None look alike.")

    def deleted(self, listing: Listing[shapes.DeletedEntity]) -> None:
        def row(each: shapes.DeletedEntity) -> Sequence[Any]:
            return each["entity_id"], when(each["deleted_at"]), each["entity_type"], each["fields"]

        headings = ("entity", "deleted", "type", "values")
        self.listed(listing, lambda rows: print_table(headings, map(row, rows)), "None are deleted.")

    def schemas(self, listing: Listing[shapes.EntitySchema]) -> None:
        self.listed(
            listing, lambda types: print_details({each["entity_type"]: field_order(each) for each in types}), ""
        )


def field_order(schema: shapes.EntitySchema) -> list[str]:
    return list(
        dict.fromkeys([*schema["json_schema"].get("required", ()), *schema["json_schema"].get("properties", ())])
    )


def run_state(run: shapes.Run) -> str:
    notes = (
        "current" if run["current"] else "shadow" if run["shadow"] and run["status"] == "completed" else run["status"],
        run["error_code"],
        "archived" if run["archived_at"] else None,
        "needs review" if run["needs_review"] else None,
    )
    return ", ".join(filter(None, notes))


def _source_details(source: shapes.Source) -> dict[str, Any]:
    stored = source["storage_status"] == "uploaded"
    state = ("read" if source["current_run_id"] else "not read") if stored else f"storage {source['storage_status']}"
    return {
        "source": source["source_id"],
        "name": source["file_name"],
        "type": source["mime_type"],
        "size": readable_size(source["byte_size"]),
        "stored": when(source["created_at"]),
        "state": "purged" if source.get("purged_at") else "archived" if source["archived_at"] else state,
    }


def _entity_table(entity_type: str, entities: list[shapes.Entity], order: Sequence[str]) -> None:
    rows = [values_of(each) for each in entities]
    present = dict.fromkeys(name for row in rows for name in row)
    review = ["review"] if any(each["needs_review"] for each in entities) else []
    columns = fitting([*dict.fromkeys([*(name for name in order if name in present), *present])], rows, 8 * len(review))
    lines = (
        [each["entity_id"], *(row.get(name) for name in columns), *(["needed"] if each["needs_review"] else [])]
        for each, row in zip(entities, rows, strict=True)
    )
    print_table(("entity", *columns, *review), lines, title=f"{entity_type} × {len(rows)}")
    say("")
