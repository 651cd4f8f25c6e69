"""Files that wait in the spool for the store."""

import re
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from interpretation.sweeps import wake_due_uploads
from neotoma.admin.bulk import for_each
from neotoma.admin.listing import Choice
from neotoma.admin.wording import with_note
from neotoma.admin.work import WorkAdmin
from neotoma.dashboard.templating import badge, size, when
from sources.models import QueuedUpload
from sources.upload_queue import retry_now
from tenants.scope import Actor


class StatusFilter(Choice):
    title, parameter_name = "Status", "status"

    def options(self) -> dict[str, tuple[str, Q]]:
        return {"failed": ("Failed", Q(next_retry_at=None)), "pending": ("Pending", Q(next_retry_at__isnull=False))}


class UploadAdmin(WorkAdmin):
    slug, title, noun = "uploads", "Upload queue", "upload"
    intro = (
        "Files that are safe in the spool, and that the store does not have yet. A failed one has spent its retries."
    )
    when_empty = "The store has every file."
    list_display = ("tenant", "status", "file_size", "store_said", "queued")
    list_filter = (StatusFilter,)
    ordering = ("created_at",)
    actions = ("retry",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        columns = (
            "source_id",
            "byte_size",
            "retry_count",
            "max_retries",
            "next_retry_at",
            "error_message",
            "created_at",
        )
        return QueuedUpload.objects.select_related("user").only("user__email", *columns)

    @admin.display(description="Status", ordering="next_retry_at")
    def status(self, row: QueuedUpload) -> str:
        return with_note(
            badge("pending" if row.next_retry_at else "failed"), f"{row.retry_count} of {row.max_retries} retries"
        )

    @admin.display(description="Size", ordering="byte_size")
    def file_size(self, row: QueuedUpload) -> str:
        return size(row.byte_size)

    @admin.display(description="The store's last answer")
    def store_said(self, row: QueuedUpload) -> str:
        # A key ends in the content's hash, which would tell whether the tenant has a certain file.
        return re.sub(r"[0-9a-f]{64}", "…", row.error_message or "No retry has failed yet.")

    @admin.display(description="Queued", ordering="created_at")
    def queued(self, row: QueuedUpload) -> str:
        next_try = format_html("Next try {}", when(row.next_retry_at)) if row.next_retry_at else ""
        return with_note(when(row.created_at), next_try)

    @admin.action(description="Retry now")
    def retry(self, request: HttpRequest, rows: QuerySet[QueuedUpload]) -> None:
        def start_over(actor: Actor, row: QueuedUpload) -> bool:
            return retry_now(actor=actor, source_id=row.source_id)

        for_each(request, rows, start_over, noun=self.noun, did="Retrying {}.", spared="The store had {} by then.")
        wake_due_uploads()
