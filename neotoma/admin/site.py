"""Django's admin site, inside the dashboard's shell."""

from typing import Any

from django.contrib.admin import AdminSite
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, include, path, re_path

from neotoma.admin import overview
from neotoma.admin.access import StaffOnly
from neotoma.admin.base import OperatorAdmin

# Each with its label, its path and its icon, in groups.
_NAVIGATION = (
    (("Overview", "/admin/", "chart"), ("Tenants", "/admin/tenants/", "people")),
    (("Upload queue", "/admin/uploads/", "upload"), ("Failed runs", "/admin/runs/", "warning")),
    (
        ("Tiers", "/admin/tiers/", "sliders"),
        ("Retention", "/admin/retention/", "box"),
        ("Changes", "/admin/changes/", "clock"),
    ),
    (("Your dashboard", "/", "left"),),
)


class OperatorSite(AdminSite):
    def __init__(self, name: str = "admin") -> None:
        super().__init__(name)
        self.disable_action("delete_selected")

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        return StaffOnly.as_view(view=view)

    def get_urls(self) -> list[URLPattern | URLResolver]:
        """None of Django's own. Its sign-in, password and look-up views would query outside any scope."""
        lists = [each for each in self._registry.values() if isinstance(each, OperatorAdmin)]
        return [
            path("", self.admin_view(self.index), name="index"),
            path("health/", self.admin_view(self.health), name="health"),
            path("login/", self.admin_view(lambda request: HttpResponseRedirect("/admin/")), name="login"),
            *(path(f"{each.slug}/", include(each.urls)) for each in lists),
            re_path(r"(?P<url>.*)$", self.admin_view(self.catch_all_view)),
        ]

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        slug = request.path.split("/")[2]
        return {"navigation": _NAVIGATION, "section": f"/admin/{slug}/" if slug else "/admin/"}

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> TemplateResponse:
        return self.page(request, "overview", title="Overview", **overview.figures())

    def health(self, request: HttpRequest) -> HttpResponse:
        return self.page(request, "health", title="Health", **overview.health())

    def page(self, request: HttpRequest, template: str, /, *, status: int = 200, **context: object) -> TemplateResponse:
        """It is rendered outside any scope, where a stray query could read nothing."""
        return TemplateResponse(
            request, f"operator/{template}.html", self.each_context(request) | context, status=status
        )
