"""Starting servers and Chromium, and reading the stage's pixels. The benchmarks use this too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import numpy as np
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PYTHON = os.environ.get("BCI_EXPLORER_PYTHON", sys.executable)  # which runs the servers, if not the tests' own
LOCAL = "http://localhost:|file:|blob:|data:"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"]


def chromium(playwright):
    named = [
        os.environ.get("BCI_EXPLORER_CHROMIUM"),
        *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
    ]
    return next((path for path in (*named, playwright.chromium.executable_path) if path and Path(path).exists()), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium(playwright), args=QUIET)


@contextmanager
def serving(command, python=PYTHON, port=None, cwd=None, stderr=None, **environment):
    """Run `python -m command` with a free loopback port for {port}, and yield its address and process."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = port or probe.getsockname()[1]
    words = [python, "-m", *(word.replace("{port}", str(port)) for word in command)]
    process = subprocess.Popen(words, env=os.environ | environment, cwd=cwd, stdout=subprocess.DEVNULL, stderr=stderr)
    try:
        for _ in range(2400):
            with socket.socket() as attempt:
                if attempt.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert process.poll() is None, "the server stopped"
            time.sleep(0.05)
        yield f"http://localhost:{port}/", process
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


def visit(page, address):
    """Open the app and wait until every method is drawn."""
    page.goto(address)
    expect(page.locator(".board tbody tr").first).to_be_attached(timeout=120_000)
    expect(page.locator(".board .interval", has_text="…")).to_have_count(0, timeout=120_000)


def open_view(page, name):
    page.get_by_role("group", name="Views").get_by_role("button", name=name).click()


def open_lesson(page, lesson):
    """Open a lesson from the list, and show its result without answering its questions."""
    asks_first = bool(lesson.get("questions"))
    page.get_by_role("button", name=lesson["title" if asks_first else "claim"]).click()
    if asks_first:
        page.get_by_role("button", name="Show the result without answering").click()


class HeldSocket:
    """Stands between a page and Python, and can hold back what either sends, as a busy server would."""

    def __init__(self, page):
        self._requests = None
        self._replies = None
        page.route_web_socket(re.compile("/ws"), self._relay)

    def _relay(self, socket):
        self._page = socket
        self._server = socket.connect_to_server()
        self._page.on_message(lambda message: self._pass_on(message, self._server, self._requests))
        self._server.on_message(lambda message: self._pass_on(message, self._page, self._replies))

    @staticmethod
    def _pass_on(message, receiver, held):
        if held is None:
            receiver.send(message)
        else:
            held.append(message)

    def hold(self):
        self._requests = []

    def release(self):
        while self._requests:
            self._server.send(self._requests.pop(0))
        self._requests = None

    def hold_replies(self):
        self._replies = []

    def holds_reply(self, text):
        return any(text in str(message) for message in self._replies)

    def release_replies(self):
        while self._replies:
            self._page.send(self._replies.pop(0))
        self._replies = None


def expect_accessible(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"][:200]) for each in serious] == []
    expect(page.get_by_role("main")).to_have_count(1)


def final_errors(scope):
    return scope.locator(".board .final")


def as_percent(error):
    """A half rounds up."""
    return f"{Decimal(f'{100 * error:.6f}').quantize(Decimal('0.1'), ROUND_HALF_UP)}%"


def colours_at(scope, key, bounds, points):
    """The RGBA colour of a method's panel at points of the plane, on equal-aspect axes that fit ``bounds``."""
    script = """async (canvas, [[left, bottom, right, top], points]) => {
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const scale = Math.min(canvas.width / (right - left), canvas.height / (top - bottom));
        const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
        return points.map(([u, v]) => {
            const x = Math.floor(canvas.width / 2 + scale * (u - (left + right) / 2));
            const y = Math.floor(canvas.height / 2 - scale * (v - (bottom + top) / 2));
            return [...pixels.subarray(4 * (y * canvas.width + x), 4 * (y * canvas.width + x + 1))];
        });
    }"""
    return np.array(
        scope.locator(f'[data-method="{key}"] canvas').evaluate(script, [bounds, np.asarray(points).tolist()])
    )


def drop(page, *paths):
    page.get_by_label("Files to upload").set_input_files(paths)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=name).click()
    return download.value.path().read_text("utf-8")
