from django.urls import include, path
from django.views.generic import RedirectView, TemplateView
from drf_spectacular.views import SpectacularJSONAPIView

from neotoma.api.views import (
    curating,
    entities,
    feed,
    finding,
    ingest,
    jobs,
    package_files,
    packages,
    retention,
    run_records,
    runs,
    schemas,
    service,
    sources,
    structured,
    uploads,
    webhooks,
)

urlpatterns = [
    *sources.urlpatterns,
    *ingest.urlpatterns,
    *uploads.urlpatterns,
    *runs.urlpatterns,
    *run_records.urlpatterns,
    *jobs.urlpatterns,
    *structured.urlpatterns,
    *entities.urlpatterns,
    *curating.urlpatterns,
    *schemas.urlpatterns,
    *finding.urlpatterns,
    *packages.urlpatterns,
    *package_files.urlpatterns,
    *retention.urlpatterns,
    *feed.urlpatterns,
    *webhooks.urlpatterns,
    *service.urlpatterns,
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs", TemplateView.as_view(template_name="dashboard/api_reference.html")),
    path("admin", RedirectView.as_view(url="/admin/")),
    path("admin/", include("neotoma.admin.urls")),
    path("", include("neotoma.dashboard.urls")),
]

handler400 = "neotoma.dashboard.errors.bad_request"
handler403 = "neotoma.dashboard.errors.forbidden"
handler404 = "neotoma.dashboard.errors.not_found"
handler500 = "neotoma.dashboard.errors.server_error"
