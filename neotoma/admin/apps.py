from django.apps import AppConfig
from django.contrib.admin.apps import SimpleAdminConfig
from django.contrib.admin.checks import check_admin_app
from django.core import checks


class PagesConfig(AppConfig):
    """The admin's templates and static files."""

    name = "neotoma.admin"
    label = "operator"


class SiteConfig(SimpleAdminConfig):
    """Django's admin, less its demand for Django's sessions. The dashboard's middleware supplies user and messages."""

    default_site = "neotoma.admin.site.OperatorSite"

    def ready(self) -> None:
        checks.register(check_admin_app, checks.Tags.admin)
