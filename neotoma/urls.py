from django.urls import path
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView

from neotoma.api.views import entities, ingest, runs, service, sources, uploads

urlpatterns = [
    path("v1/sources", sources.SourcesView.as_view()),
    path("v1/sources/batch", ingest.BatchView.as_view()),
    path("v1/sources/<uuid:source_id>", sources.SourceView.as_view()),
    path("v1/sources/<uuid:source_id>/content", sources.SourceContentView.as_view()),
    path("v1/sources/<uuid:source_id>/text", sources.SourceTextView.as_view()),
    path("v1/sources/<uuid:source_id>/restore", sources.RestoreSourceView.as_view()),
    path("v1/sources/<uuid:source_id>/reinterpret", runs.ReinterpretView.as_view()),
    path("v1/sources/<uuid:source_id>/runs", runs.SourceRunsView.as_view()),
    path("v1/uploads", uploads.UploadsView.as_view()),
    path("v1/uploads/<uuid:upload_id>", uploads.UploadSessionView.as_view()),
    path("v1/uploads/<uuid:upload_id>/complete", uploads.CompleteUploadView.as_view()),
    path("v1/runs/<uuid:run_id>", runs.RunView.as_view()),
    path("v1/runs/<uuid:run_id>/observations", runs.RunObservationsView.as_view()),
    path("v1/runs/<uuid:run_id>/text", runs.RunTextView.as_view()),
    path("v1/entities", entities.EntitiesView.as_view()),
    path("v1/entities/<uuid:entity_id>", entities.EntityView.as_view()),
    path("v1/entities/<uuid:entity_id>/observations", entities.EntityObservationsView.as_view()),
    path("v1/entities/<uuid:entity_id>/provenance/<str:field>", entities.ProvenanceView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections", entities.CorrectionsView.as_view()),
    path("v1/entities/<uuid:entity_id>/corrections/<uuid:observation_id>", entities.CorrectionView.as_view()),
    path("v1/schemas", entities.SchemasView.as_view()),
    path("v1/usage", service.UsageView.as_view()),
    path("v1/backends", service.BackendsView.as_view()),
    path("health", service.HealthView.as_view()),
    path("ready", service.ReadyView.as_view()),
    path("metrics", service.MetricsView.as_view()),
    path("openapi.json", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs", SpectacularSwaggerView.as_view()),
    path("", csrf_exempt(RedirectView.as_view(url="/docs"))),
]

handler400 = "neotoma.api.problems.bad_request"
handler404 = "neotoma.api.problems.not_found"
handler500 = "neotoma.api.problems.server_error"
