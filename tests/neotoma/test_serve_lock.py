import os

from neotoma.embedded.layout import Layout
from neotoma.embedded.serve_lock import last_url, seems_served, sole_server


def test_a_note_from_before_a_process_began_does_not_make_it_the_server(tmp_path):
    layout = Layout(tmp_path)
    note = layout.run_file("serve")
    note.parent.mkdir(exist_ok=True)
    assert not seems_served(layout)

    with sole_server(layout) as note_url:
        note_url("http://localhost:8000")
        assert seems_served(layout)

    os.utime(note, (0, 0))
    assert (seems_served(layout), last_url(layout)) == (False, "http://localhost:8000")
