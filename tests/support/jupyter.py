"""Drive a real JupyterLab."""

import json
from contextlib import contextmanager
from itertools import count

import nbformat
from driving import serving
from playwright.sync_api import expect

# axe-core cannot tell what lies behind text in JupyterLab, so this takes the nearest ancestor that has a background.
CONTRASTS = """(output) => {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  function channels(colour) {
    canvas.clearRect(0, 0, 1, 1);
    canvas.fillStyle = colour;
    canvas.fillRect(0, 0, 1, 1);
    return [...canvas.getImageData(0, 0, 1, 1).data].map((value) => value / 255);
  }
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const luminance = ([r, g, b]) => 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b);
  function background(node) {
    const colour = channels(getComputedStyle(node).backgroundColor);
    return colour[3] > 0.5 ? colour : background(node.parentElement ?? node.getRootNode().host);
  }
  const found = [];
  function visit(node) {
    const isField = node.matches("select, input[type=text], input[type=number]");
    const texts = [...node.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE);
    const text = isField ? node.value : texts.map((child) => child.data).join("").trim();
    if (text && node.checkVisibility()) {
      const pair = [channels(getComputedStyle(node).color), background(node)].map(luminance);
      found.push([text.slice(0, 40), (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05)]);
    }
    [...node.children, ...(node.shadowRoot?.children ?? [])].forEach(visit);
  }
  visit(output);
  return found;
}"""


def text_contrasts(locator):
    """Return each piece of text inside an element, with its WCAG contrast ratio."""
    return locator.evaluate(CONTRASTS)


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, path)


class Lab:
    """One page on a JupyterLab server."""

    def __init__(self, page, address):
        self.page = page
        self.address = address
        self.visits = count()

    def open(self, name):
        """Load the page anew, in a workspace that holds only this notebook."""
        self.page.goto(f"{self.address}lab/workspaces/visit-{next(self.visits)}/tree/{name}?token=test")
        expect(self.page.get_by_text("| Idle")).to_be_visible()

    def command(self, name, **arguments):
        self.page.evaluate("([name, args]) => void jupyterapp.commands.execute(name, args)", [name, arguments])

    def cell(self, index):
        return self.page.locator(".jp-Notebook .jp-CodeCell").nth(index)

    def run_all(self):
        self.command("notebook:run-all-cells")

    def run(self, index):
        """Run one cell, and wait for it to end."""
        prompt = self.cell(index).locator(".jp-InputPrompt")
        before = prompt.inner_text()
        prompt.click()
        self.command("notebook:run-cell")
        expect(prompt).not_to_have_text(before)
        expect(prompt).not_to_contain_text("*")

    def use_theme(self, theme):
        self.command("apputils:change-theme", theme=f"JupyterLab {theme}")
        expect(self.page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def save(self):
        self.page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")

    def shut_down_kernel(self):
        self.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")


@contextmanager
def jupyterlab(page, folder):
    """Serve the notebooks in a folder, with settings of their own, and yield a Lab."""
    settings = folder / "settings" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True, exist_ok=True)
    quiet = {"fetchNews": "false", "checkForUpdates": False}
    (settings / "notification.jupyterlab-settings").write_text(json.dumps(quiet))
    command = ["jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}", "--log-level=ERROR"]
    command += ["--IdentityProvider.token=test", f"--ServerApp.root_dir={folder}"]
    command += ["--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    environment = {f"JUPYTERLAB_{name.upper()}_DIR": str(folder / name) for name in ("settings", "workspaces")}
    environment |= {f"JUPYTER_{name.upper()}_DIR": str(folder / name) for name in ("runtime", "data")}
    page.on("dialog", lambda dialog: dialog.accept())  # JupyterLab asks before it is left
    with serving(command, **environment) as (address, _):
        yield Lab(page, address)
