"""Drive a real JupyterLab."""

import json
from contextlib import contextmanager

import nbformat
from driving import serving
from playwright.sync_api import expect


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, path)


class Lab:
    """One page on a JupyterLab server."""

    def __init__(self, page, address):
        self.page = page
        self.address = address

    def open(self, name):
        self.page.goto(f"{self.address}lab/tree/{name}?reset&token=test")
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
