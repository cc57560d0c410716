"""Install the wheel, or the checkout's git URL, into a clean environment elsewhere, and use it read-only.

Usage: python .ci/check_install.py wheel|git
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "support"))

from driving import launch, serving, visit  # noqa: E402


def check(kind: str, folder: Path) -> None:
    source = f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        subprocess.run([sys.executable, "-m", "build", "-qq", "--outdir", folder, ROOT], check=True)
        source = str(next(folder.glob("*.whl")))
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / "bin"
    subprocess.run([programs / "pip", "install", "-q", "--no-compile", source], check=True)

    # Permissions do not stop root, so a file stands where each cache folder would go.
    package = next((folder / "env").glob("lib/*/site-packages/explorer"))
    for subpackage in list(package.rglob("__init__.py")):
        subpackage.with_name("__pycache__").touch()
    os.chdir(folder)
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")

    result = subprocess.check_output([programs / "bci-explorer", "run", "--method", "static", "fcm", "--json"])
    methods = json.loads(result)["methods"]
    assert methods["fcm"]["error"] < methods["static"]["error"], methods
    command = ["explorer.cli", "--no-browser", "--port", "{port}"]
    with sync_playwright() as playwright, serving(command, python=programs / "python") as (address, _):
        page = launch(playwright).new_page()
        visit(page, address + "?lesson=static&predict_first=0")
        expect(page.get_by_text("its boundary once")).to_be_visible()
        for view, text in (("Your data", "Which method suits"), ("Compare", "Study of simulated data")):
            page.get_by_role("group", name="Views").get_by_role("button", name=view).click()
            expect(page.get_by_text(text)).to_be_visible(timeout=180_000)
    print(f"The {kind} install runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        check(sys.argv[1], Path(name))
