"""The change feed and webhooks."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
