from django.urls import path

from neotoma.dashboard.sources.listing import SourceList
from neotoma.dashboard.sources.viewer import PageImage, Viewer

urlpatterns = [
    path("", SourceList.as_view()),
    path("sources/<uuid:source_id>/viewer", Viewer.as_view()),
    path("sources/<uuid:source_id>/pages/<int:number>", PageImage.as_view()),
]
