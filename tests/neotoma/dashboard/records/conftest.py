from tests.neotoma.webhooks.conftest import receiver  # noqa: F401
