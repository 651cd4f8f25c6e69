import os
import resource
from contextlib import ExitStack

from interpretation.sandbox.client import Sandbox


def test_a_process_with_over_a_thousand_open_connections_still_gets_its_answer(tmp_path):
    (path := tmp_path / "notes").write_text("Field notes")
    file = {"path": str(path), "file_name": "notes", "mime_type": "text/plain", "limits": {}}
    job = file | {"folder": str(tmp_path), "ocr_version": "", "options": {}}
    sandbox, (soft, hard) = Sandbox(1024**3), resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        stack.callback(sandbox.stop)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        assert sandbox.run(job, lambda: None)["format"] == "text"
