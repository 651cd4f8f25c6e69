"""What every list of the admin shares.

Django's admin would save a form's row itself, in a transaction of its own. Here a form only ever calls an operation,
and the routes that save, delete or show history are not mounted at all.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.forms import Form
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern, path
from django.utils.html import format_html
from django.utils.safestring import SafeString

from neotoma.admin.access import reading
from neotoma.admin.listing import Listing, NearestPage
from neotoma.dashboard.base import ROWS_PER_PAGE, refusals_in
from tenants.errors import Code, NeotomaError, not_found

if TYPE_CHECKING:
    from neotoma.admin.site import OperatorSite


class OperatorAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """`id_fields` are what a search for an id looks in. `pages` are the routes beside the list: add and change."""

    slug: str
    title: str
    noun: str
    intro: str
    when_empty = ""
    id_fields: tuple[str, ...] = ()
    pages: tuple[str, ...] = ()

    admin_site: "OperatorSite"
    change_list_template = "operator/list.html"
    list_per_page = ROWS_PER_PAGE
    paginator = NearestPage
    preserve_filters = False
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def get_urls(self) -> list[URLPattern]:
        routes: dict[str, tuple[str, Callable[..., HttpResponse]]] = {
            "changelist": ("", self.changelist_view),
            "add": ("add/", self.add_page),
            "change": ("<str:key>/change/", self.change_page),
        }
        return [
            path(route, self.admin_site.admin_view(view), name=f"{self.opts.app_label}_{self.opts.model_name}_{name}")
            for name, (route, view) in routes.items()
            if name in ("changelist", *self.pages)
        ]

    def add_page(self, request: HttpRequest) -> HttpResponse:
        raise NotImplementedError

    def change_page(self, request: HttpRequest, key: str) -> HttpResponse:
        raise NotImplementedError

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.admin_site.has_permission(request)

    has_module_permission = has_view_permission

    def has_add_permission(self, request: HttpRequest) -> bool:
        return "add" in self.pages and self.has_view_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return "change" in self.pages and self.has_view_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Only the filters on the page. Django would let an address test any column, shown or not."""
        return lookup in [getattr(each, "parameter_name", None) for each in self.list_filter]

    def get_changelist(self, request: HttpRequest, **options: Any) -> type[Listing]:
        return Listing

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        with suppress(ValueError):
            wanted = UUID(search_term.strip())
            # A trace id is written without hyphens, which a UUID column accepts too.
            return queryset.filter(Q(*((name, wanted.hex) for name in self.id_fields), _connector=Q.OR)), False
        return super().get_search_results(request, queryset, search_term)

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        context = {"title": self.title, "admin": self, "buttons": self.get_action_choices(request, [])}
        try:
            return super().changelist_view(request, context)
        except ValidationError:
            raise NeotomaError(
                Code.INVALID_REQUEST, "The selection is damaged. Reload the list and try again."
            ) from None

    def action_checkbox(self, obj: Any) -> SafeString:
        box = '<input type="checkbox" name="{}" value="{}" aria-label="Select the {} {}">'
        return format_html(box, ACTION_CHECKBOX_NAME, obj.pk, self.noun, self.name_of(obj))

    def name_of(self, row: Any) -> str:
        return str(row.pk)

    def find(self, request: HttpRequest, key: str) -> Any:
        with reading():
            row = self.get_object(request, key)
        if row is None:
            raise not_found(self.noun)
        return row

    def form_page(
        self, request: HttpRequest, template: str, form: Form, submit: Callable[[], HttpResponse], **context: object
    ) -> HttpResponse:
        """Call `submit` if the form was sent and is valid. A refusal is shown on the form, with what was typed."""
        if form.is_valid():
            with refusals_in(form):
                return submit()
        status = 400 if form.is_bound else 200
        return self.admin_site.page(request, template, status=status, form=form, admin=self, **context)

    def done(self, request: HttpRequest, message: str, to: str = "") -> HttpResponse:
        self.message_user(request, message, "success")
        return HttpResponseRedirect(f"/admin/{self.slug}/{to}", status=303)
