"""The order and the ends of the review queue. Its keys are tested in the browser."""

from interpretation.warnings import warning
from tests.support.samples import fact, read_as


def flag(owner, name, count):
    source_id = owner.store(name.encode(), name)
    doubts = [warning("AMBIGUOUS", "It could be two things.", "title"), warning("CUT", "The page is cut off.")]
    drafts = [fact("task", f"row {number}", doubts, title=f"{name} {number}", status="open") for number in range(count)]
    return source_id, read_as(owner.actor, source_id, *drafts)


def test_it_says_why_and_a_correction_settles_only_its_own_doubt(web, owner):
    _, (task,) = flag(owner, "a.txt", 1)
    assert "Title. It could be two things. The page is cut off." in web.text(f"/review/{task}")
    owner.correct(task, "title", "Clear now")
    assert "Why it was flagged The page is cut off." in web.text(f"/review/{task}")
    assert "Nothing to review" in web.post(f"/review/{task}", follow_redirects=True).text


def test_a_queue_of_one_file_keeps_to_it_and_then_offers_the_rest(web, owner):
    flag(owner, "a.txt", 1)
    source_id, tasks = flag(owner, "b.txt", 2)
    flag(owner, "c.txt", 1)
    response = web.get(f"/review?source_id={source_id}", follow_redirects=True)
    for task in tasks:
        assert response.url.path == f"/review/{task}"
        response = web.post(response.url, follow_redirects=True)
    assert "The whole queue still has 2." in response.text


def test_ticked_entities_are_confirmed_at_once(web, owner):
    _, tasks = flag(owner, "a.txt", 3)
    web.htmx("post", "/entities/ticked", action="confirm", id=tasks[:2])
    assert web.get("/review").headers["Location"] == f"/review/{tasks[2]}"
