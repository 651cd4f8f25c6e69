"""Builds the wheel, installs it alone in a new environment, and uses it from outside the checkout as a new user would.

The tests cannot see what this does: a data file left out, or a dependency that only an extra brings.
"""

import html
import io
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import httpx
from PIL import Image

PROJECT = Path(__file__).resolve().parents[1]
UV = Path(sys.executable).with_name("uv")
START_SECONDS = 300


def build(folder: Path) -> Path:
    """By way of the source distribution, so that it is checked too."""
    subprocess.run([UV, "build", "--quiet", "--python", sys.executable, "--out-dir", folder, PROJECT], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


def check_contents(wheel: Path) -> int:
    packages = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]
    listed = subprocess.run(["git", "ls-files", "-z", *packages], cwd=PROJECT, capture_output=True, check=True)
    wanted = {name for name in listed.stdout.decode().split("\0") if (PROJECT / name).is_file()}
    with zipfile.ZipFile(wheel) as archive:
        missing = wanted - set(archive.namelist())
    assert wanted, "git lists no files"
    assert not missing, f"the wheel lacks {sorted(missing)}"
    return len(wanted)


def install(wheel: Path, venv: Path) -> Path:
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, venv], check=True)
    pinned = ["--constraint", PROJECT / "requirements/runtime.txt"]
    subprocess.run([UV, "pip", "install", "--quiet", "--python", venv / "bin/python", *pinned, wheel], check=True)
    return venv / "bin/neotoma"


@contextmanager
def serving(command: Sequence[str | Path], folder: Path, env: dict[str, str]) -> Iterator[str]:
    """Gives what the server printed as it started, and checks that Ctrl-C ends it cleanly."""
    log = folder / "serve.log"
    with log.open("wb") as output:
        server = subprocess.Popen(command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + START_SECONDS
        while "Ctrl-C" not in log.read_text(errors="replace"):
            assert server.poll() is None, "the server ended"
            assert time.monotonic() < deadline, "the server did not become ready"
            time.sleep(0.2)
        yield log.read_text()
        server.send_signal(signal.SIGINT)
        assert server.wait(120) == 0, "Ctrl-C gave an error"
        assert "Traceback" not in log.read_text()
    except BaseException:
        print(log.read_text(errors="replace"), file=sys.stderr)
        server.terminate()
        server.wait()
        raise


def check_demo(banner: str) -> int:
    """Returns how many addresses of the dashboard answered."""
    assert re.search(r"total +214\.80 +page 1", banner), "the demo did not print the invoice's total"
    url, token = found(r"NEOTOMA_URL=(\S+)", banner), found(r"NEOTOMA_TOKEN=(\S+)", banner)
    with httpx.Client(base_url=url, trust_env=False, timeout=120, follow_redirects=True) as client:
        stored = client.get("/v1/sources", headers={"Authorization": f"Bearer {token}"}).json()["results"]
        (source,) = (f"/sources/{each['source_id']}" for each in stored if each["file_name"] == "invoice.pdf")

        page, secret = found(r"Sign in +(\S+)", banner).split("#")
        form = client.get(page).text
        csrf = found(r'name="csrfmiddlewaretoken" value="(.+?)"', form)
        home = client.post(page, data={"csrfmiddlewaretoken": csrf, "secret": secret}).text
        assert "invoice.pdf" in home, "the sign-in link did not lead to the sources"
        assert "214.80" in fetch(client, source).text, "the source page does not show the total"

        menu = re.findall(r'href="(/.*?)"', found(r'(?s)<nav aria-label="Main">(.*?)</nav>', home))
        pages = {*menu, source, f"{source}/viewer", f"{source}/pages/1", "/docs", "/schemas/event.schema.json"}
        texts = [form, *(fetch(client, each).text for each in pages)]
        static = {html.unescape(path) for text in texts for path in re.findall(r'"(/static/[^"#]+)', text)}
        assert static, "no page names a static file"
        for path in static:
            fetch(client, path)
    return len(pages | static)


def check_scan_without_ocr(banner: str) -> None:
    picture = io.BytesIO()
    Image.effect_noise((400, 400), 60).save(picture, "PNG")
    url, token = found(r"NEOTOMA_URL=(\S+)", banner), found(r"NEOTOMA_TOKEN=(\S+)", banner)
    with httpx.Client(base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=130) as api:
        run = api.post("/v1/sources?file_name=scan.png&wait=120", content=picture.getvalue()).json()["interpretation"]
    assert run["error_code"] == "OCR_UNAVAILABLE", run


def fetch(client: httpx.Client, path: str) -> httpx.Response:
    reply = client.get(path).raise_for_status()
    assert not reply.url.path.startswith("/login"), f"{path} asks to sign in"
    return reply


def found(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    assert match, f"nothing matches {pattern}"
    return match[1]


def main() -> None:
    # As root, PostgreSQL runs as another user, who must be able to reach the data folder.
    with tempfile.TemporaryDirectory(prefix="neotoma-wheel-", dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o711)
        wheel = build(folder / "dist")
        print(f"{wheel.name} holds all {check_contents(wheel)} files of the packages.")
        command = [install(wheel, folder / "venv"), "serve", "--demo", "--port", "0"]
        with serving(command, folder, {"PATH": os.defpath, "NEOTOMA_DATA_DIR": str(folder / "data")}) as banner:
            print(f"Installed without extras, it runs the demo and serves {check_demo(banner)} pages and static files.")
            check_scan_without_ocr(banner)


if __name__ == "__main__":
    main()
