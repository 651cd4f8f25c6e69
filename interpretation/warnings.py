"""A run's warnings, kept to a readable number. Pure."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

SHOWN_PER_CODE = 20
MAX_MESSAGE = 1000


def warning(code: str, message: str, field: str | None = None, *, review: bool = True) -> dict[str, Any]:
    return {"code": code, "message": message, "field": field, "review": review}


class WarningList:
    """Keeps the first few of each code and counts the rest, since a large table can earn one for every row."""

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        self._shown: dict[str, list[dict[str, Any]]] = dict(state["shown"]) if state else {}
        self._more: Counter[str] = Counter(state["more"] if state else {})
        self._to_review: set[str] = set(state["to_review"] if state else ())

    @property
    def needs_review(self) -> bool:
        return bool(self._to_review)

    def add(self, new: Mapping[str, Any]) -> None:
        if new["review"]:
            self._to_review.add(new["code"])
        shown = self._shown.setdefault(new["code"], [])
        entry = {"code": new["code"], "message": new["message"][:MAX_MESSAGE], "field": new["field"]}
        if entry in shown:
            return
        if len(shown) < SHOWN_PER_CODE:
            shown.append(entry)
        else:
            self._more[new["code"]] += 1

    def without(self, code: str) -> "WarningList":
        shown = {name: entries for name, entries in self._shown.items() if name != code}
        more = {name: count for name, count in self._more.items() if name != code}
        return WarningList({"shown": shown, "more": more, "to_review": self._to_review - {code}})

    def state(self) -> dict[str, Any]:
        """To carry on in another process."""
        return {"shown": self._shown, "more": dict(self._more), "to_review": sorted(self._to_review)}

    def entries(self) -> list[dict[str, Any]]:
        entries = []
        for code, shown in self._shown.items():
            entries += shown
            if more := self._more[code]:
                entries.append({"code": code, "message": f"And {more:,} more of this kind.", "field": None})
        return entries
