"""Reinterpreting many sources at once."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
