import logging
from importlib import import_module

from django.apps import AppConfig
from django.conf import settings


class NeotomaConfig(AppConfig):
    name = "neotoma"

    def ready(self) -> None:
        logging.captureWarnings(True)
        # Every process sends wake-ups, so every process needs the configured Celery app.
        import_module("neotoma.celery")
        if settings.SENTRY_DSN:
            from neotoma.operations.sentry import start_sentry

            start_sentry(settings.SENTRY_DSN)
