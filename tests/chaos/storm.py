"""The run itself. The seed fixes who is killed when, and what each tenant tries; the timing is the machine's."""

import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil

from tests.chaos.customer import Customer
from tests.chaos.reckoning import reckon
from tests.support.deployment import Deployment
from tests.support.servers import Process, eventually, signal_each

# After a kill, the next may come at once, or when the tenants have got this much done.
PROGRESS = (0, 10, 20, 40)
RECOUNTS = "SELECT count(*) FROM events WHERE event_type = 'v1.tenant.usage_corrected'"


def storm(*, kills, tenants, seed):
    """Raises if any promise was broken. Returns counts of what happened."""
    with Deployment() as site:
        site.start_services()
        site.migrate()
        site.start_roles()
        customers = [_customer(site, number, seed) for number in range(tenants)]
        for customer in customers:
            customer.neighbours = [other for other in customers if other is not customer]
        killed = _kill_while_they_work(site, customers, kills, random.Random(seed))

        with ThreadPoolExecutor(4) as threads:
            runs = sum(threads.map(reckon, customers), Counter())
        with site.sql() as sql:
            # A recount would have hidden a wrong charge.
            assert sql.execute(RECOUNTS).fetchone() == (0,)
        site.installation.run("verify")
    return {
        "Killed": killed,
        "Acknowledged": sum((each.done for each in customers), Counter()),
        "Met on the way": sum((each.setbacks for each in customers), Counter()),
        "Runs": runs,
    }


def _customer(site, number, seed):
    with site.installation.new_tenant(f"customer{number}@example.com", site.url, "--tier", "enterprise") as api:
        return Customer(number, seed, api.token, site.url)


def _kill_while_they_work(site, customers, kills, chance):
    parts = {"web": site.web, "worker": site.worker, "broker": site.redis, "database": site.postgres, "S3": site.s3}
    victims = [name for _ in range(0, kills, len(parts)) for name in chance.sample(list(parts), len(parts))][:kills]
    everything, stop = [*parts.values(), *site.schedulers], threading.Event()

    def wait_for(condition):
        def tended():
            for future in filter(lambda each: each.done(), working):
                future.result()
            # As an orchestrator would. A role that starts while the database is down ends, and is started again.
            for process in everything:
                if process.popen.poll() is not None:
                    Process.start(process)
            return condition()

        eventually(tended, 600)

    def acknowledged():
        return sum(sum(list(each.done.values())) for each in customers)

    def let_them_do(count):
        goal = acknowledged() + count
        wait_for(lambda: acknowledged() >= goal)

    with ThreadPoolExecutor(len(customers)) as threads:
        working = [threads.submit(customer.work_until, stop) for customer in customers]
        try:
            for name in victims:
                let_them_do(chance.choice(PROGRESS))
                _kill(parts[name], whole=name not in ("web", "worker") or chance.random() < 0.6)
                time.sleep(chance.uniform(0, 1))
            let_them_do(max(PROGRESS))
        finally:
            stop.set()
        wait_for(lambda: all(future.done() for future in working))
        for future in working:
            future.result()
    wait_for(lambda: not site.has_work_left())
    return Counter(victims)


def _kill(process, *, whole):
    """With all that it started, as when its host is lost, or only its children, as when memory runs out."""
    children = psutil.Process(process.popen.pid).children(recursive=True) if process.popen.poll() is None else []
    if whole:
        process.kill()
    signal_each(children, signal.SIGKILL)
