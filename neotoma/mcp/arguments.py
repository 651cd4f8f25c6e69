"""The arguments that several tools take."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

# Many clients give up on a call after a minute.
DEFAULT_WAIT = 50
DEFAULT_LIMIT = 20


@with_config(ConfigDict(extra="forbid"))
class InterpretationConfig(TypedDict, total=False):
    extractor_type: Literal["auto", "rule_based", "llm"] | None
    model: Annotated[str | None, Field(description="One of the models that the server offers.")]
    entity_type: Annotated[str | None, Field(description="Read the file as this type.")]
    locale: Annotated[str | None, Field(description="Settles ambiguous dates and numbers, such as de or en_US.")]
    account: Annotated[str | None, Field(description="The account of a bank statement that names none.")]
    reuse: Annotated[bool | None, Field(description="False repeats the steps that an earlier run has done.")]


Config = Annotated[InterpretationConfig | None, Field(description="How to read the file. Usually left out.")]
Wait = Annotated[float, Field(ge=0, le=120, description="Seconds to wait for the run to end. 0 answers at once.")]
Limit = Annotated[int, Field(ge=1, le=100, description="At most this many. A page of large items holds fewer.")]
Cursor = Annotated[str | None, Field(description="The `next_cursor` of the page before.")]
EntityId = Annotated[str, Field(description="An entity's UUID, from search, list_entities or ingest.")]
SourceId = Annotated[str, Field(description="A source's UUID, from ingest, search or get_provenance.")]
FieldName = Annotated[str, Field(description="A field of the entity's type, such as `total`.")]
# Spelled out, because some clients refuse a property that has no type.
AnyValue = str | bool | int | float | list[Any] | dict[str, Any] | None
