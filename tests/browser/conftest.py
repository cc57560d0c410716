import re

import pytest
from driving import LOCAL, chromium, launch, serving
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        if not chromium(playwright):
            pytest.skip("no Chromium: install it, or set BCI_EXPLORER_CHROMIUM to its path")
        yield launch(playwright)


@pytest.fixture(scope="session")
def uploads_root(tmp_path_factory):
    return tmp_path_factory.mktemp("server-temp")


@pytest.fixture(scope="session")
def app(browser, uploads_root):
    """The address of `bci-explorer`."""
    with serving(["explorer.cli", "--no-browser", "--port", "{port}"], TMPDIR=str(uploads_root)) as (address, _):
        yield address


@pytest.fixture
def allowed():
    return LOCAL


def is_jupyterlabs_own(error):
    """JupyterLab sometimes throws while it opens a document. An error with any frame of ours in it still counts."""
    frames = [line for line in error.stack.splitlines() if line.lstrip().startswith("at ") and ":" in line]
    return bool(frames) and all("/static/lab/" in frame for frame in frames)


@pytest.fixture
def page(browser, allowed):
    """A page that fails its test if a script throws or anything is asked of an outside host."""
    context = browser.new_context(
        viewport={"width": 1440, "height": 900}, permissions=["clipboard-read", "clipboard-write"]
    )
    page, troubles = context.new_page(), []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: is_jupyterlabs_own(error) or troubles.append(error.stack))

    context.on("request", lambda request: re.match(allowed, request.url) or troubles.append(request.url))
    yield page
    context.close()
    assert troubles == []
