from django.urls import path

from neotoma.dashboard.facts import correcting, curating, entity, listing, merging, review, searching, types

_ENTITY = "entities/<uuid:entity_id>"
_FIELD = f"{_ENTITY}/fields/<str:field>"

urlpatterns = [
    path("review", review.Queue.as_view()),
    path("review/<uuid:entity_id>", review.Review.as_view()),
    path("search", searching.Search.as_view()),
    path("types", types.Types.as_view()),
    # No type's name starts with an underscore.
    path("types/_new", types.NewType.as_view()),
    path("types/_json", types.AsJson.as_view()),
    path("types/<str:entity_type>", types.Type.as_view()),
    path("entities", listing.Entities.as_view()),
    path("entities/ticked", curating.Ticked.as_view()),
    path("entities/deleted", curating.Deleted.as_view()),
    path("entities/duplicates", merging.Duplicates.as_view()),
    path("entities/merge", merging.Merge.as_view()),
    path(_ENTITY, entity.EntityPage.as_view()),
    path(f"{_ENTITY}/history", entity.History.as_view()),
    path(f"{_ENTITY}/candidates", merging.Candidates.as_view()),
    path(f"{_ENTITY}/unmerge", merging.Unmerge.as_view()),
    path(f"{_ENTITY}/restore", curating.Restore.as_view()),
    path(f"{_ENTITY}/fields", correcting.Fields.as_view()),
    path(_FIELD, correcting.Field.as_view()),
    path(f"{_FIELD}/provenance", correcting.Trace.as_view()),
    path(f"{_FIELD}/corrections/<uuid:observation_id>/withdraw", correcting.Withdraw.as_view()),
]
