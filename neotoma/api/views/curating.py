"""Decisions about whole entities: merging, confirming and restoring, and the lists that lead to them."""

from collections.abc import Callable
from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, route
from neotoma.api.openapi import page_of, shape
from observations.confirming import confirm_entity
from observations.duplicates import Duplicates, suggest_duplicates
from observations.merging import merge_entities, unmerge_entity
from observations.models import Entity
from observations.tombstones import list_deleted_entities, restore_entity


class MergeTarget(inputs.Input):
    into = fields.UUIDField(help_text="The entity that survives.")


class DuplicateFilters(inputs.Paging):
    entity_type = fields.CharField(default=None)


class DecisionView(TenantView):
    def decide(self, operation: Callable[..., Entity], entity_id: UUID) -> HttpResponse:
        return self.reply_once(
            lambda: (200, presenters.entity(operation(actor=self.actor, entity_id=entity_id, **self.body)))
        )


class MergeView(DecisionView):
    @route("mergeEntities", body=MergeTarget, replies={200: shape(shapes.Entity)})
    def post(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Make this entity part of another of its type, and get the survivor. Its id leads there from now on."""
        return self.decide(merge_entities, entity_id)


class UnmergeView(DecisionView):
    @route("unmergeEntity", body=inputs.NoInput, replies={200: shape(shapes.Entity)})
    def post(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Undo the merge that took this entity away."""
        return self.decide(unmerge_entity, entity_id)


class ConfirmView(DecisionView):
    @route("confirmEntity", body=inputs.NoInput, replies={200: shape(shapes.Entity)})
    def post(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Say that it is right as it stands. This clears `needs_review` until there is a new doubt."""
        return self.decide(confirm_entity, entity_id)


class RestoreEntityView(DecisionView):
    @route("restoreEntity", body=inputs.NoInput, replies={200: shape(shapes.Entity)})
    def post(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Bring a deleted entity back."""
        return self.decide(restore_entity, entity_id)


class DeletedEntitiesView(TenantView):
    @route("listDeletedEntities", query=inputs.Paging, replies={200: page_of(shapes.DeletedEntity)})
    def get(self, request: Request) -> HttpResponse:
        """The entities that can be restored, oldest first."""
        found = list_deleted_entities(actor=self.actor, page=self.page_request())
        return self.page([presenters.deleted_entity(row) for row in found.rows], found.next_cursor)


class SuggestionsView(TenantView):
    def suggestions(self, found: Duplicates) -> HttpResponse:
        return self.page([presenters.duplicate(row) for row in found.rows], found.next_cursor, complete=found.complete)


class DuplicatesView(SuggestionsView):
    @route("listDuplicates", query=DuplicateFilters, replies={200: shape(shapes.Duplicates)})
    def get(self, request: Request) -> HttpResponse:
        """Entities that look like an older one, and may be worth merging into it."""
        return self.suggestions(suggest_duplicates(actor=self.actor, page=self.page_request(), **self.query))


class EntityDuplicatesView(SuggestionsView):
    @route("listEntityDuplicates", query=inputs.Paging, replies={200: shape(shapes.Duplicates)})
    def get(self, request: Request, entity_id: UUID) -> HttpResponse:
        """Entities that look like this one."""
        return self.suggestions(suggest_duplicates(actor=self.actor, entity_id=entity_id, page=self.page_request()))


urlpatterns = [
    path("v1/duplicates", DuplicatesView.as_view()),
    path("v1/entities/<uuid:entity_id>/duplicates", EntityDuplicatesView.as_view()),
    path("v1/tombstones", DeletedEntitiesView.as_view()),
    path("v1/entities/<uuid:entity_id>/merge", MergeView.as_view()),
    path("v1/entities/<uuid:entity_id>/unmerge", UnmergeView.as_view()),
    path("v1/entities/<uuid:entity_id>/confirm", ConfirmView.as_view()),
    path("v1/entities/<uuid:entity_id>/restore", RestoreEntityView.as_view()),
]
