"""What `neotoma serve` prints when it is ready."""

from pathlib import Path

from django.conf import settings
from django.db import connection

from interpretation.config import where_documents_go
from neotoma.accounts import create_token, standing_tenant
from neotoma.cli.facts import FactPrinter
from neotoma.cli.ingesting import ingest_files
from neotoma.cli.local import LocalClient
from neotoma.cli.terminal import console
from tenants.errors import NeotomaError

DEMO_TENANT = "demo@localhost"
SAMPLES = Path(__file__).parents[1] / "samples"


def welcome(url: str, *, demo: bool) -> None:
    out = console()
    advice = "Get a token with: neotoma tenant create you@example.com"
    if demo:
        try:
            advice = _show_demo(url)
        except NeotomaError as error:
            out.print(f"The demo could not be shown: {error.detail}")
        finally:
            connection.close()
    out.print(f"Neotoma is ready at {url}", style="bold")
    out.print(f"  API reference  {url}/docs\n  Data folder    {settings.DATA_DIR}", soft_wrap=True)
    out.print(f"  Documents      {where_documents_go()}\n", soft_wrap=True)
    out.print(f"{advice}\n\nCtrl-C stops everything.", soft_wrap=True)


def _show_demo(url: str) -> str:
    actor = standing_tenant(DEMO_TENANT)
    ingest_files(LocalClient(actor), sorted(SAMPLES.iterdir()), {}, FactPrinter(names_only=True))
    secret = create_token(actor=actor, name="demo").secret
    return (
        f"These facts belong to the tenant {DEMO_TENANT}. To work with them from another terminal:\n\n"
        f"  export NEOTOMA_URL={url} NEOTOMA_TOKEN={secret}\n"
        '  curl -H "Authorization: Bearer $NEOTOMA_TOKEN" $NEOTOMA_URL/v1/entities'
    )
