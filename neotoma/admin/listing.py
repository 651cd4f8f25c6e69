"""Django's change list, read in one go in the operator's scope."""

from collections.abc import Iterator
from typing import Any

from django.contrib.admin import SimpleListFilter
from django.contrib.admin.templatetags.admin_list import items_for_result
from django.contrib.admin.utils import label_for_field
from django.contrib.admin.views.main import ORDER_VAR, PAGE_VAR, ChangeList
from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from neotoma.admin.access import reading
from tenants.errors import Code, NeotomaError


class NearestPage(Paginator):  # type: ignore[type-arg]
    """An action can empty the last page, and then leads back to it."""

    def validate_number(self, number: Any) -> int:
        return min(max(1, int(number)), self.num_pages)


class Listing(ChangeList):
    def __init__(self, *arguments: Any) -> None:
        with reading():
            super().__init__(*arguments)
            self.result_list = list(self.result_list)

    def columns(self) -> Iterator[dict[str, object]]:
        """A click sorts by that column alone: the first from A to Z, and the others largest or latest first."""
        sorted_by = dict(list(self.get_ordering_field_columns().items())[:1])
        names = [str(name) for name in self.list_display]
        first = names[0] == "action_checkbox"
        for index, name in enumerate(names):
            order = sorted_by.get(index)
            sign = "-" if order == "asc" or (order is None and index != first) else ""
            yield {
                "name": name,
                "text": label_for_field(name, self.model, self.model_admin),
                "order": order and f"{order}ending",
                "url": self.get_ordering_field(name) and self.get_query_string({ORDER_VAR: f"{sign}{index}"}),
            }

    def rows(self) -> list[list[str]]:
        return [list(items_for_result(self, row, None)) for row in self.result_list]

    def page(self) -> "Page[Any]":
        paginator: NearestPage = self.paginator
        return paginator.page(self.page_num)

    def neighbours(self) -> list[tuple[str, str]]:
        number, last = self.page().number, self.paginator.num_pages
        pages = {"First": 1, "Previous": number - 1, "Next": number + 1, "Last": last}
        return [
            (text, self.get_query_string({PAGE_VAR: page}))
            for text, page in pages.items()
            if 1 <= page <= last and page != number
        ]


class Choice(SimpleListFilter):
    """A filter that is a table of `value: (label, condition)`."""

    def options(self) -> dict[str, tuple[str, Q]]:
        raise NotImplementedError

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        self._options = self.options()
        return [(value, label) for value, (label, _) in self._options.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not (value := self.value()):
            return queryset
        if value not in self._options:
            detail = f"There is no {str(self.title).lower()} {value!r:.40}. Choose from {', '.join(self._options)}."
            raise NeotomaError(Code.INVALID_REQUEST, detail)
        return queryset.filter(self._options[value][1])
