"""Django's settings, all from the environment. docs/configuration.md describes each variable."""

import os
import sys
from urllib.parse import urlsplit

from neotoma import connections
from neotoma import environment as env
from neotoma.embedded.layout import Layout
from neotoma.embedded.secret_key import secret_key

MIB, GIB = 1024**2, 1024**3

_layout = Layout.from_environment()
DATA_DIR = _layout.root
SECRET_KEY = env.text("NEOTOMA_SECRET_KEY") or secret_key(_layout)

# Limits
MAX_SOURCE_BYTES = env.count("NEOTOMA_MAX_SOURCE_BYTES", 5 * GIB)
MAX_INLINE_BYTES = env.count("NEOTOMA_MAX_INLINE_BYTES", MIB)
MAX_JSON_BYTES = env.count("NEOTOMA_MAX_JSON_BYTES", 16 * MIB)
MAX_URL_BYTES = env.count("NEOTOMA_MAX_URL_BYTES", 256 * MIB)
MAX_BATCH_FILES = env.count("NEOTOMA_MAX_BATCH_FILES", 1_000)
MAX_BATCH_ENTITIES = env.count("NEOTOMA_MAX_BATCH_ENTITIES", 10_000)
MAX_INTERPRET_BYTES = env.count("NEOTOMA_MAX_INTERPRET_BYTES", 256 * MIB)
MAX_NESTING = env.count("NEOTOMA_MAX_NESTING", 100)
MAX_FILE_NESTING = env.count("NEOTOMA_MAX_FILE_NESTING", 5, least=0)
READER_LIMITS = {
    "unpacked_bytes": env.count("NEOTOMA_MAX_UNPACKED_BYTES", GIB),
    "pages": env.count("NEOTOMA_MAX_PAGES", 2_000),
    "rows": env.count("NEOTOMA_MAX_ROWS", 2_000_000),
    "megapixels": env.count("NEOTOMA_MAX_MEGAPIXELS", 100),
    "nesting": MAX_NESTING,
}
RUN_MEMORY_BYTES = env.count("NEOTOMA_RUN_MEMORY_BYTES", 3 * GIB)
PREVIEW_CACHE_BYTES = env.count("NEOTOMA_PREVIEW_CACHE_BYTES", GIB)
RATE_LIMIT = env.count("NEOTOMA_RATE_LIMIT", 12_000, least=0)
URL_ALLOW_LIST = env.words("NEOTOMA_URL_ALLOW_LIST")

# Times, in seconds
UPLOAD_RETRY_DELAYS = env.delays("NEOTOMA_UPLOAD_RETRY_DELAYS", [30, 60, 120, 300, 600])
HEARTBEAT_TIMEOUT = env.seconds("NEOTOMA_HEARTBEAT_TIMEOUT", 600)
SWEEP_INTERVAL = env.seconds("NEOTOMA_SWEEP_INTERVAL", 10)
RUN_TIMEOUT = env.seconds("NEOTOMA_RUN_TIMEOUT", 3600)
PREVIEW_TIMEOUT = env.seconds("NEOTOMA_PREVIEW_TIMEOUT", 60)
STORE_PATIENCE = env.seconds("NEOTOMA_STORE_PATIENCE", 3)
LOCK_TIMEOUT = env.seconds("NEOTOMA_LOCK_TIMEOUT", 20)
URL_TIMEOUT = env.seconds("NEOTOMA_URL_TIMEOUT", 60)
UPLOAD_SESSION_TTL = env.seconds("NEOTOMA_UPLOAD_SESSION_TTL", 24 * 3600)
RECONCILE_INTERVAL = env.seconds("NEOTOMA_RECONCILE_INTERVAL", 24 * 3600)
SCRUB_INTERVAL = env.seconds("NEOTOMA_SCRUB_INTERVAL", 7 * 24 * 3600)
SCRUB_PERCENT = env.count("NEOTOMA_SCRUB_PERCENT", 10, least=0)
WEBHOOK_RETRY_DELAYS = env.delays("NEOTOMA_WEBHOOK_RETRY_DELAYS", [5, 300, 1800, 7200, 18000, 36000, 50400, 72000])
WEBHOOK_TIMEOUT = env.seconds("NEOTOMA_WEBHOOK_TIMEOUT", 15)
IDEMPOTENCY_TTL = 24 * 3600
TOKEN_LEASE = 0.1
ORPHAN_AGE = 3600

# Processes
_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
WEB_PROCESSES = env.count("NEOTOMA_WEB_PROCESSES", min(_cores, 4))
WEB_THREADS = env.count("NEOTOMA_WEB_THREADS", 256, least=2)
MAX_WAITERS = WEB_THREADS * 3 // 4
WORKER_PROCESSES = env.count("NEOTOMA_WORKER_PROCESSES", max(2, min(_cores, 4)))
JOB_WINDOW = env.count("NEOTOMA_JOB_WINDOW", 16)

# Services
SERVES_REQUESTS = env.text("NEOTOMA_ROLE") == "web"
DATABASES = connections.databases(_layout, env.text("NEOTOMA_ROLE"))
REDIS_URL = connections.redis_url(_layout)
STORAGES = {
    "default": connections.storage(_layout),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
SENTRY_DSN = env.text("SENTRY_DSN")

# The model. A key alone sends nothing anywhere: only naming a model turns it on.
MODELS = env.words("NEOTOMA_MODELS")
VISION_MODELS = env.words("NEOTOMA_VISION_MODELS")
MODEL_ENDPOINT = {
    "base_url": env.url("OPENAI_BASE_URL", "https://api.openai.com/v1"),
    "api_key": env.text("OPENAI_API_KEY"),
    "timeout": env.seconds("NEOTOMA_MODEL_TIMEOUT", 120),
    "max_retries": env.count("NEOTOMA_MODEL_RETRIES", 4, least=0),
    "chunk_characters": env.count("NEOTOMA_MODEL_CHUNK_CHARACTERS", 24_000, least=200),
    "max_output_tokens": env.count("NEOTOMA_MODEL_MAX_OUTPUT_TOKENS", 8_000),
    "token_budget": env.count("NEOTOMA_MODEL_TOKEN_BUDGET", 500_000),
}

# The web. An https:// public URL means that a proxy in front ends TLS and says so in X-Forwarded-Proto.
PUBLIC_URL = env.url("NEOTOMA_PUBLIC_URL", "").rstrip("/")
_public = urlsplit(PUBLIC_URL)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.words("NEOTOMA_ALLOWED_HOSTS")]
if _public.hostname:
    ALLOWED_HOSTS.append(f"[{_public.hostname}]" if ":" in _public.hostname else _public.hostname)
if _public.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = ["^health$", "^ready$", "^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    CSRF_COOKIE_SECURE = SESSION_COOKIE_SECURE = True

# Accounts. Sessions are the dashboard's own, since Django's would be read outside any tenant's scope.
SIGNUP = env.switch("NEOTOMA_SIGNUP")
SESSION_COOKIE_NAME = "neotoma_session"
SESSION_COOKIE_AGE = env.count("NEOTOMA_SESSION_TTL", 14 * 24 * 3600)
LOGIN_URL = "/login"
MIN_PASSWORD_LENGTH = 10
_validation = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_validation}.MinimumLengthValidator", "OPTIONS": {"min_length": MIN_PASSWORD_LENGTH}},
    {"NAME": f"{_validation}.CommonPasswordValidator"},
    {"NAME": f"{_validation}.UserAttributeSimilarityValidator"},
]
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "neotoma.dashboard.errors.csrf_failure"
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"

# Mail
_smtp = env.mail_server("NEOTOMA_SMTP_URL")
SENDS_MAIL = bool(_smtp.host)
EMAIL_HOST, EMAIL_PORT, EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = _smtp.host, _smtp.port, _smtp.user, _smtp.password
EMAIL_USE_TLS, EMAIL_USE_SSL = _smtp.scheme == "smtp+starttls", _smtp.scheme == "smtps"
EMAIL_TIMEOUT = 15
DEFAULT_FROM_EMAIL = env.text("NEOTOMA_MAIL_FROM", f"neotoma@{_public.hostname or 'localhost'}")

INSTALLED_APPS = [
    # First, so that its management commands replace Django's.
    "neotoma",
    "neotoma.dashboard",
    "neotoma.admin.apps.PagesConfig",
    "neotoma.admin.apps.SiteConfig",
    "interpretation",
    "observations",
    "sources",
    "quotas",
    "ledger",
    "tenants",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.staticfiles",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
# The admin's changes go to the ledger, so Django's own log of them gets no table.
MIGRATION_MODULES = {"admin": None}
MIDDLEWARE = [
    "neotoma.api.middleware.RequestMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "neotoma.dashboard.middleware.BrowserMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "neotoma.dashboard.templating"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "neotoma.dashboard.navigation.shell",
            ],
        },
    }
]
ROOT_URLCONF = "neotoma.urls"
WSGI_APPLICATION = "neotoma.wsgi.application"
AUTH_USER_MODEL = "tenants.User"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
TIME_ZONE = "UTC"
USE_I18N = False

REST_FRAMEWORK: dict[str, object] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": [],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "neotoma.api.problems.handle_exception",
    "UNAUTHENTICATED_USER": None,
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Neotoma",
    "DESCRIPTION": "Stores each file once, reads typed facts from it, and traces each fact to its place in the file.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "APPEND_COMPONENTS": {"securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    "POSTPROCESSING_HOOKS": ["neotoma.api.openapi.add_reply_shapes"],
}

# A person at a terminal gets short lines and only what needs attention. A log collector gets JSON and every request.
_on_terminal = sys.stderr.isatty()
LOG_LEVEL = env.choice(
    "NEOTOMA_LOG_LEVEL", ("DEBUG", "INFO", "WARNING", "ERROR"), "WARNING" if _on_terminal else "INFO"
)
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {"()": "neotoma.operations.logs.JsonFormatter"},
        "text": {"format": "%(asctime)s %(levelname)s %(message)s", "datefmt": "%H:%M:%S"},
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": env.choice("NEOTOMA_LOG_FORMAT", ("json", "text"), "text" if _on_terminal else "json"),
        }
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        **{package: {"level": LOG_LEVEL} for package in ("neotoma", "interpretation", "observations", "sources")},
        "django": {"handlers": [], "level": "WARNING"},
        # Our own middleware logs each request and each fault once.
        "django.request": {"level": "CRITICAL"},
    },
}
