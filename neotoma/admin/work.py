"""What the lists of queued uploads and failed runs share."""

from typing import Any

from django.contrib import admin

from neotoma.admin.base import OperatorAdmin
from neotoma.admin.wording import code, tenant_link, with_note


class WorkAdmin(OperatorAdmin):
    """A source is shown by its id. The operator's scope has no right to its name."""

    list_display_links = None
    search_fields = ("user__email",)
    id_fields = ("id", "user_id", "source_id", "trace_id")
    search_help_text = "Email, or any id"

    def name_of(self, row: Any) -> str:
        return f"of source {row.source_id}"

    @admin.display(description="Tenant and source", ordering="user__email")
    def tenant(self, row: Any) -> str:
        return with_note(tenant_link(row.user_id, row.user.email), code(row.source_id))
