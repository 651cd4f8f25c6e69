from django.urls import path

from neotoma.dashboard.facts import correcting

_ENTITY = "entities/<uuid:entity_id>"
_FIELD = f"{_ENTITY}/fields/<str:field>"

urlpatterns = [
    path(f"{_ENTITY}/fields", correcting.Fields.as_view()),
    path(_FIELD, correcting.Field.as_view()),
    path(f"{_FIELD}/corrections/<uuid:observation_id>/withdraw", correcting.Withdraw.as_view()),
]
