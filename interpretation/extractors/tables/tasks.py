"""Which columns of a table make it a list of tasks."""

from collections import defaultdict

from interpretation.extractors.tables.cells import Kind, column_kind, share
from interpretation.extractors.tables.sections import Section
from interpretation.extractors.tables.vocabulary import is_phrase, vocabulary

TASK_FIELDS: dict[str, dict[str, str]] = {
    "title": {"type": "string"},
    "status": {"type": "string"},
    "due_date": {"type": "string", "format": "date-or-time"},
    "description": {"type": "string"},
}


def task_columns(section: Section, *, asked: bool) -> dict[str, int] | None:
    """Each field's column, or None when the table is not about tasks."""
    found: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for index, name in enumerate(section.columns):
        for role, tier in vocabulary("tasks").roles(name).items():
            found[role].append((tier, index))
    columns = {field: min(found[field])[1] for field in TASK_FIELDS if found[field]}
    if "title" not in columns and "description" in columns and (asked or found["planning"]):
        columns["title"] = columns.pop("description")
    if "title" not in columns:
        return None
    if asked:
        return columns

    signs = ("status" in columns) + ("due_date" in columns) + bool(found["planning"])
    if found["title"] and min(found["title"])[0] == 0:
        signs += 1
    if "status" in columns:
        is_checklist = min(found["status"])[0] > 0
        signs += is_checklist or share(section.values(columns["status"]), _is_task_state) > 0.6
    if section.columns[columns["title"]].lower() == "name":
        # People and shops have a name and a status too.
        signs -= "due_date" not in columns
        signs -= 2 * any(column_kind(section.sample, index) is Kind.EMAIL for index in range(len(section.columns)))
    return columns if signs >= 2 and not found["money"] else None


def _is_task_state(value: str) -> bool:
    return is_phrase(value, "task_states")
