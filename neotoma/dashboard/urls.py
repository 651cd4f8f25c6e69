from neotoma.dashboard import settings_page, signing_in
from neotoma.dashboard.facts import urls as facts
from neotoma.dashboard.records import urls as records
from neotoma.dashboard.sources import urls as sources

urlpatterns = [
    *signing_in.urlpatterns,
    *settings_page.urlpatterns,
    *sources.urlpatterns,
    *facts.urlpatterns,
    *records.urlpatterns,
]
