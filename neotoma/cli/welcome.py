"""What `neotoma serve` prints when it is ready."""

from pathlib import Path

from django.conf import settings
from django.db import connection

from interpretation.config import where_documents_go
from neotoma.accounts import LOCAL_OWNER, create_token, standing_tenant
from neotoma.cli.facts import FactPrinter
from neotoma.cli.ingesting import ingest_files
from neotoma.cli.terminal import console
from neotoma.client.local import LocalClient
from neotoma.dashboard.access.links import issue_link
from neotoma.dashboard.models import Purpose
from tenants.errors import NeotomaError

DEMO_TENANT = "demo@localhost"
SAMPLES = Path(__file__).parents[1] / "samples"


def welcome(url: str, *, demo: bool) -> None:
    out = console()
    advice = "Get a token with: neotoma tenant create you@example.com"
    sign_in = "with a link from: neotoma tenant link EMAIL"
    try:
        if demo:
            advice = _show_demo(url)
        # The output of a public server goes to a log, which is no place for a credential, however short-lived.
        if demo or out.is_terminal or not settings.PUBLIC_URL:
            sign_in = _sign_in_link(DEMO_TENANT if demo else LOCAL_OWNER, url)
    except NeotomaError as error:
        out.print(f"The {'demo' if demo else 'sign-in link'} could not be shown: {error.detail}")
    finally:
        connection.close()
    out.print(f"Neotoma is ready at {url}", style="bold")
    out.print(f"  Sign in        {sign_in}", soft_wrap=True)
    out.print(f"  API reference  {url}/docs\n  Data folder    {settings.DATA_DIR}", soft_wrap=True)
    out.print(f"  Documents      {where_documents_go()}\n", soft_wrap=True)
    out.print(f"{advice}\n\nCtrl-C stops everything.", soft_wrap=True)


def _sign_in_link(email: str, url: str) -> str:
    link = issue_link(actor=standing_tenant(email), purpose=Purpose.SIGN_IN, site=settings.PUBLIC_URL or url)
    return f"{link.url}\n{'':17}It works once, within {link.lasts}. For another: neotoma tenant link {email}"


def _show_demo(url: str) -> str:
    actor = standing_tenant(DEMO_TENANT)
    ingest_files(LocalClient(actor), sorted(SAMPLES.iterdir()), {}, FactPrinter(names_only=True))
    secret = create_token(actor=actor, name="demo").secret
    return (
        f"These facts belong to the tenant {DEMO_TENANT}. To work with them from another terminal:\n\n"
        f"  export NEOTOMA_URL={url} NEOTOMA_TOKEN={secret}\n"
        '  curl -H "Authorization: Bearer $NEOTOMA_TOKEN" $NEOTOMA_URL/v1/entities'
    )
