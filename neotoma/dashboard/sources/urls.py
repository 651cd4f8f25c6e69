from django.urls import path

from neotoma.dashboard.sources import listing, rereading, run_pages, source_page, viewer

_SOURCE = "sources/<uuid:source_id>"
_RUN = "runs/<uuid:run_id>"

urlpatterns = [
    path("", listing.SourceList.as_view()),
    path("sources", listing.SourceList.as_view()),
    path("sources/states", listing.States.as_view()),
    path(_SOURCE, source_page.SourcePage.as_view()),
    path(f"{_SOURCE}/archive", source_page.ArchiveSource.as_view()),
    path(f"{_SOURCE}/restore", source_page.RestoreSource.as_view()),
    path(f"{_SOURCE}/viewer", viewer.Viewer.as_view()),
    path(f"{_SOURCE}/pages/<int:number>", viewer.PageImage.as_view()),
    path(f"{_SOURCE}/reinterpret", rereading.Reinterpret.as_view()),
    path(f"{_SOURCE}/diff", run_pages.Differences.as_view()),
    path(_RUN, run_pages.RunPage.as_view()),
    path(f"{_RUN}/promote", run_pages.PromoteRun.as_view()),
    path(f"{_RUN}/resume", run_pages.ResumeRun.as_view()),
    path(f"{_RUN}/archive", run_pages.ArchiveRun.as_view()),
]
