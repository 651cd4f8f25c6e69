from neotoma.dashboard.records import activity, jobs, package_files, package_retention, packages, usage, webhooks

urlpatterns = [
    *jobs.urlpatterns,
    *packages.urlpatterns,
    *package_files.urlpatterns,
    *package_retention.urlpatterns,
    *activity.urlpatterns,
    *usage.urlpatterns,
    *webhooks.urlpatterns,
]
