import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.extraction import extract
from tests.support.standards import component

START = "DTSTART:20240705T100000Z"
OWN_ZONE = component(
    "VTIMEZONE",
    "TZID:Office\\, first floor",
    *(
        component(
            name, f"DTSTART:{start}", f"TZOFFSETFROM:{before}", f"TZOFFSETTO:{after}", f"RRULE:FREQ=YEARLY;{rule}"
        )
        for name, start, before, after, rule in (
            ("STANDARD", "16010101T030000", "+0400", "+0300", "BYDAY=-1SU;BYMONTH=10"),
            ("DAYLIGHT", "16010101T020000", "+0300", "+0400", "BYDAY=-1SU;BYMONTH=3"),
        )
    ),
)


def calendar(*events, after=""):
    return component("VCALENDAR", "VERSION:2.0", *(component("VEVENT", *lines) for lines in events), after)


def event(*lines):
    (fields,) = extract(calendar(lines, after=OWN_ZONE)).fields("event")
    return fields


def test_an_event_yields_every_field_and_nothing_from_its_alarm():
    lines = [
        component("VALARM", "DESCRIPTION:Reminder", "ATTENDEE:mailto:alarm@example.com"),
        "UID:1@example.com",
        "SUMMARY;LANGUAGE=en:😀 Plan\\, then\r\n  build",
        START,
        "DTEND:20240705T110000Z",
        'LOCATION;ALTREP="https://example.com/a;b":Room 1',
        "DESCRIPTION:One\\nTwo",
        "RRULE:FREQ=WEEKLY;COUNT=3",
        "ORGANIZER;CN=Ann:MAILTO:ann@example.com",
        "ATTENDEE:mailto:bo@example.com",
        "ATTENDEE;CN=Cy:invalid:nomail",
        "RECURRENCE-ID;TZID=Europe/Rome:20240705T120000",
    ]
    result = extract(calendar(lines))
    assert result.fields("event") == [
        {
            "title": "😀 Plan, then build",
            "start": "2024-07-05T10:00:00+00:00",
            "end": "2024-07-05T11:00:00+00:00",
            "location": "Room 1",
            "description": "One\nTwo",
            "recurrence": "FREQ=WEEKLY;COUNT=3",
            "organizer": "ann@example.com",
            "attendees": ["bo@example.com", "Cy"],
            "uid": "1@example.com",
            "recurrence_id": "2024-07-05T10:00:00+00:00",
        }
    ]
    assert (result.facts[0].evidence["location"].quote, result.notices) == ("Room 1", [])


@pytest.mark.parametrize(
    ("written", "start"),
    [
        (";VALUE=DATE:20240705", "2024-07-05"),
        (";VALUE=DATE:20240705T000000", "2024-07-05"),
        (":20240705T100000", "2024-07-05T10:00:00"),
        (":2024-07-05T10:00:00+05:30", "2024-07-05T10:00:00+05:30"),
        (";TZID=America/New_York:20240705T100000", "2024-07-05T10:00:00-04:00"),
        (';TZID="Tokyo Standard Time":20240705T100000', "2024-07-05T10:00:00+09:00"),
        (";TZID=/example.org/2020_1/europe/rome:20240105T100000", "2024-01-05T10:00:00+01:00"),
        (';TZID="Office, first floor":20240705T100000', "2024-07-05T10:00:00+04:00"),
        (';TZID="Office, first floor":20240105T100000', "2024-01-05T10:00:00+03:00"),
        (";TZID=GMT-0300:20240705T100000", "2024-07-05T10:00:00-03:00"),
        (";TZID=(UTC+01:00) Somewhere, Elsewhere:20240705T100000", "2024-07-05T10:00:00"),
    ],
)
def test_a_start_has_the_offset_of_its_zone(written, start):
    assert event(f"DTSTART{written}")["start"] == start


def test_a_floating_time_takes_the_zone_of_its_calendar():
    result = extract(calendar(["DTSTART:20240705T100000"], after="X-WR-TIMEZONE:Asia/Tokyo"))
    assert result.facts[0].fields["start"] == "2024-07-05T10:00:00+09:00"


def test_an_unknown_zone_is_flagged_rather_than_guessed():
    result = extract(calendar(["DTSTART;TZID=Atlantis:20240705T100000"]))
    assert (result.facts[0].fields["start"], result.codes) == ("2024-07-05T10:00:00", {"UNKNOWN_TIME_ZONE"})


@pytest.mark.parametrize(("duration", "end"), [("P1D", "12:00"), ("PT24H", "13:00")])
def test_a_day_follows_the_wall_clock_and_hours_do_not(duration, end):
    found = event("DTSTART;TZID=Europe/Rome:20240330T120000", f"DURATION:{duration}")
    assert found["end"] == f"2024-03-31T{end}:00+02:00"


def test_a_todo_is_a_task_and_a_journal_entry_is_counted():
    task = component("VTODO", "SUMMARY:File taxes", "STATUS:NEEDS-ACTION", "DUE;VALUE=DATE:20240731")
    result = extract(component("VCALENDAR", task, component("VJOURNAL", "SUMMARY:Notes")))
    assert result.fields("task") == [{"title": "File taxes", "status": "NEEDS-ACTION", "due_date": "2024-07-31"}]
    assert (result.codes, result.needs_review) == ({"ROW_SKIPPED"}, False)


def test_one_bad_event_does_not_lose_the_others():
    content = calendar(["SUMMARY:A", "DTSTART:soon"], ["SUMMARY:B", START, "UID:b"], [], ["SUMMARY:C", START])
    result = extract(content.replace("UID:b\r\nEND:VEVENT", "stray words"))
    assert [found["title"] for found in result.fields("event")] == ["A", "B", "C"]
    assert [notice.code for notice in result.notices] == ["UNREADABLE_VALUE", "FILE_TRUNCATED", "ROW_SKIPPED"]


def test_a_cancelled_event_is_kept_and_says_so():
    result = extract(calendar([START, "STATUS:CANCELLED"]))
    assert ([event["status"] for event in result.fields("event")], result.notices) == (["cancelled"], [])
    assert result.facts[0].evidence["status"].quote == "CANCELLED"


def test_unescaped_line_breaks_stay_in_the_description():
    assert event("DESCRIPTION:One", "and two", START)["description"] == "One\nand two"


def test_different_events_with_one_uid_stay_apart_but_a_revision_does_not():
    result = extract(calendar(*([START, "UID:1", *more] for more in (["SUMMARY:A"], ["SUMMARY:B"], ["SEQUENCE:1"]))))
    assert [found.get("uid") for found in result.fields("event")] == ["1", None, "1"]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\r\n", "\r"),
        lambda text: text.replace("\r\n", "\r\r\n"),
        lambda text: text.encode("utf-16"),
        lambda text: "".join(f"  {line}" for line in text.splitlines(keepends=True)),
        lambda text: text.replace("BEGIN:VEVENT", "begin:vevent").replace("SUMMARY", "summary"),
        lambda text: text[text.index("BEGIN:VEVENT") :],
        lambda text: " " + text,
        lambda text: "# Saved by a program\n\n" + text,
    ],
    ids=["cr", "double-spaced", "utf-16", "indented", "lower case", "no calendar", "leading space", "comment"],
)
def test_loosely_written_files_give_the_same_event(change):
    content = calendar([START, "SUMMARY:Fête du\r\n  village"])
    assert extract(change(content)).fields("event") == extract(content).fields("event")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1), st.integers(1, 30))
def test_folding_at_any_byte_changes_no_title(title, width):
    escaped = title.replace("\\", "\\\\").replace(",", "\\,").replace(";", "\\;")
    line = f"SUMMARY:{escaped}".encode()
    folded = b"\r\n ".join(line[start : start + width + 3] for start in range(0, len(line), width + 3))
    assert extract(calendar([START, "@"]).encode().replace(b"@", folded)).facts[0].fields["title"] == title


def test_an_event_with_none_of_the_usual_properties_keeps_its_others():
    (fact,) = extract(calendar(["CATEGORIES:Trips"])).facts
    assert (fact.entity_type, fact.fields, fact.unknown_fields) == ("event", {}, {"CATEGORIES": "Trips"})


def test_an_impossible_offset_is_not_taken_for_utc():
    result = extract(calendar(["SUMMARY:A", "DTSTART:20240705T100000+1600"]))
    assert (result.fields("event"), result.codes) == ([{"title": "A"}], {"UNREADABLE_VALUE"})
