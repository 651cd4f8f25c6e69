from django.urls import path

from neotoma.dashboard.sources.listing import SourceList

urlpatterns = [path("", SourceList.as_view())]
