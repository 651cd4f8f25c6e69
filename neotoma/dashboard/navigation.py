"""What the base template needs on every page."""

from django.http import HttpRequest

from neotoma.dashboard.browser import visitor_of

# Each with its label, its path and its icon, in groups.
_SECTIONS = (
    (
        ("Sources", "/", "file"),
        ("Review", "/review", "flag"),
        ("Entities", "/entities", "table"),
        ("Search", "/search", "search"),
    ),
    (("Reinterpret", "/jobs", "refresh"), ("Packages", "/packages", "box"), ("Schemas", "/types", "braces")),
    (("Activity", "/activity", "clock"), ("Usage", "/usage", "chart"), ("Settings", "/settings", "sliders")),
)
_FOR_STAFF = (("Admin", "/admin/", "shield"),)


def shell(request: HttpRequest) -> dict[str, object]:
    """A page belongs to the section that its path starts with."""
    theme = request.COOKIES.get("neotoma_theme")
    section = request.path.split("/")[1]
    return {
        "theme": theme if theme in ("light", "dark") else "",
        "section": "/" if section in ("sources", "runs") else f"/{section}",
        # Functions, so that a template which shows neither does not look the session up.
        "account": lambda: visitor.user if (visitor := visitor_of(request)) else None,
        "navigation": lambda: (
            (*_SECTIONS, _FOR_STAFF) if (visitor := visitor_of(request)) and visitor.user.is_staff else _SECTIONS
        ),
    }
