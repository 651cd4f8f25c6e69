"""Mounted at /admin/."""

from django.contrib import admin
from django.urls import path

from interpretation.models import Run
from ledger.models import InstallationEvent
from neotoma.admin.changes import ChangeAdmin
from neotoma.admin.retention import RetentionAdmin
from neotoma.admin.runs import FailedRunAdmin
from neotoma.admin.tenants import TenantAdmin
from neotoma.admin.tiers import TierAdmin
from neotoma.admin.uploads import UploadAdmin
from quotas.models import Tier, Usage
from sources.models import QueuedUpload, RetentionClass

admin.site.register(Usage, TenantAdmin)
admin.site.register(Tier, TierAdmin)
admin.site.register(RetentionClass, RetentionAdmin)
admin.site.register(QueuedUpload, UploadAdmin)
admin.site.register(Run, FailedRunAdmin)
admin.site.register(InstallationEvent, ChangeAdmin)

urlpatterns = [path("", admin.site.urls)]
