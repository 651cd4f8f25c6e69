"""Packages, retention and purging."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
