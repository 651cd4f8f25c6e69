"""Using the admin as an operator would, and the states that it is there to show."""

from uuid import uuid4

import lxml.html

from interpretation.ending import fail_run
from interpretation.models import Lane
from interpretation.queue import claim_next_run
from tenants.errors import Code, NeotomaError
from tests.support.api import ok
from tests.support.dashboard import Web, words

LISTS = [f"/admin/{slug}/" for slug in ("tenants", "tiers", "retention", "uploads", "runs", "changes")]


class Admin(Web):
    def submit(self, path, button, page=None, **values):
        """Press a form's button, with `values` typed over what the form holds. Returns the page that follows."""
        page = self.page(path) if page is None else page
        (pressed,) = [each for each in page.xpath("//main//button") if words(each) == button]
        (form,) = pressed.xpath("ancestor::form")
        data = {}
        for name, value in form.form_values():
            data.setdefault(name, []).append(value)
        data |= {pressed.get("name"): pressed.get("value")} if pressed.get("name") else {}
        response = self.post(
            path, data=data | values, headers={"Referer": f"http://localhost{path}"}, follow_redirects=True
        )
        assert response.status_code in (200, 400), response.text
        return lxml.html.fromstring(response.text)

    def act(self, path, button, *ids, **values):
        """Run an action on these rows of a list, or on all that match."""
        selection = {"_selected_action": [str(each) for each in ids]} if ids else _everything(self.page(path))
        return self.submit(path, button, **selection, **values)

    def rows(self, path, **query):
        return [words(row) for row in self.page(path, **query).xpath("//*[@id='result_list']/tbody/tr")]

    def emails(self, **query):
        return [words(cell).split()[0] for cell in self.page("/admin/tenants/", **query).xpath("//tbody/tr/th")]


def _everything(page):
    return {"_selected_action": page.xpath("//*[@name='_selected_action']/@value"), "select_across": "1"}


def page_of(tenant):
    return f"/admin/tenants/{tenant.actor.user_id}/change/"


def told(page):
    """The page's toasts and the problems of its form."""
    return " ".join(map(words, page.xpath("//*[@id='toasts']/div | //*[@role='alert']")))


def done_by(operator, tenant):
    """The types of this operator's events in the tenant's ledger."""
    events = tenant.read("/v1/events", actor=f"operator:{operator.actor.user_id}")["results"]
    return [event["event_type"].removeprefix("v1.") for event in events]


def running_run(tenant, file_name="notes.txt"):
    ok(tenant.upload(f"Some notes, {uuid4()}".encode(), file_name))
    return claim_next_run(Lane.INTERACTIVE)


def failed_run(tenant, code=Code.WORKER_LOST, detail="It failed.", file_name="notes.txt"):
    run = running_run(tenant, file_name)
    assert fail_run(run, NeotomaError(code, detail))
    return run


def add_tenants(superuser, count, tier="free"):
    """Straight into the tables, for sizes that the operations would take too long to make."""
    superuser.execute(
        """WITH made AS (
               INSERT INTO users (id, email, password, is_active, is_staff, model_opt_out, created_at)
               SELECT gen_random_uuid(), 'tenant' || n + (SELECT count(*) FROM users) || '@example.com', '!', true,
                      false, false, now() - n * interval '5 minutes'
               FROM generate_series(1, %s) n RETURNING id, email)
           INSERT INTO storage_usage
           SELECT (jsonb_populate_record(u, jsonb_build_object(
                       'user_id', made.id, 'tier', t.name, 'storage_limit_bytes', t.storage_limit_bytes,
                       'interpretation_limit_month', t.interpretation_limit_month,
                       'storage_limit_overridden', false, 'interpretation_limit_overridden', false,
                       'total_bytes', abs(hashtext(email) / 2), 'total_sources', abs(hashtext(email) %% 900),
                       'interpretation_count_month', abs(hashtext(email) %% 101)))).*
           FROM made, tiers t, storage_usage u
           WHERE t.name = %s AND u.user_id = (SELECT user_id FROM storage_usage LIMIT 1)""",
        [count, tier],
    )
