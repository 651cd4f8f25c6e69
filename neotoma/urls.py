from django.urls import path
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView

from neotoma.api.views import (
    entities,
    feed,
    finding,
    ingest,
    jobs,
    packages,
    run_records,
    runs,
    service,
    sources,
    uploads,
)

urlpatterns = [
    *sources.urlpatterns,
    *ingest.urlpatterns,
    *uploads.urlpatterns,
    *runs.urlpatterns,
    *run_records.urlpatterns,
    *jobs.urlpatterns,
    *entities.urlpatterns,
    *finding.urlpatterns,
    *packages.urlpatterns,
    *feed.urlpatterns,
    *service.urlpatterns,
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs", SpectacularSwaggerView.as_view()),
    path("", csrf_exempt(RedirectView.as_view(url="/docs"))),
]

handler400 = "neotoma.api.problems.bad_request"
handler404 = "neotoma.api.problems.not_found"
handler500 = "neotoma.api.problems.server_error"
