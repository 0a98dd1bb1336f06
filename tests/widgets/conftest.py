"""A real JupyterLab on loopback, and Chromium to drive it. The slider benchmark uses these too."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import psutil
import pytest

PATIENCE = 90_000  # ms: a condition may take this long on a loaded machine
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# What each figure of a canvas shows: its limits, and a fingerprint of the data in each of its renderers.
DRAWN = """el => {
  if (!el.bokehDocument) return null
  const sum = (values) => Array.from(values).reduce((total, value, i) =>
    total + (typeof value === "number" ? (value || 0) * (1 + i % 7) : sum(value)), 0)
  const root = el.bokehDocument.roots()[0]
  return (root.children?.map((child) => child[0]) ?? [root]).map((figure) => ({
    x: [figure.x_range.start, figure.x_range.end],
    y: [figure.y_range.start, figure.y_range.end],
    data: figure.renderers.filter((r) => r.data_source).map(({data_source: {data}}) =>
      sum(Object.keys(data).sort().map((key) => data[key]))),
    extent: figure.renderers[0].data_source.data.dw?.[0] ?? null,
    legend: figure.above.flatMap((part) => part.items ?? []).map((item) => item.label.value),
  }))
}"""


def chromium_path():
    names = os.environ.get("FMAS_CHROMIUM"), "chromium", "chromium-browser", "google-chrome", "chrome"
    return next((path for name in names if name and (path := shutil.which(name))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=FLAGS)
        yield browser
        browser.close()


class Tab:
    """A laptop-wide page that reaches nothing but loopback and files, and keeps a list of what went wrong."""

    def __init__(self, browser, height=800):
        self.page = browser.new_page(viewport={"width": 1280, "height": height})
        self.page.set_default_timeout(PATIENCE)
        self.problems = []
        self.page.on("pageerror", lambda error: self.problems.append(f"script error: {error.stack or error}"))
        self.page.on("console", self._logged)
        self.page.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), self._refuse)

    def _logged(self, message):
        if message.type == "error" and any(
            word in message.text.lower() for word in ("bokeh", "widget", "blob:")
        ):
            self.problems.append(f"logged: {message.text}")

    def _refuse(self, route):
        self.problems.append(f"wanted the network: {route.request.url}")
        route.abort()

    def until(self, condition):
        """The first true value of `condition()`."""
        deadline = time.monotonic() + PATIENCE / 1000
        while not (value := condition()):
            assert time.monotonic() < deadline, f"Waited in vain. Problems: {self.problems}"
            self.page.wait_for_timeout(40)
        return value

    def drawn(self, scope):
        """What the canvas in the locator `scope` shows, once it shows something."""
        canvas = scope.locator(".fmas-canvas").first
        canvas.scroll_into_view_if_needed()
        return self.until(lambda: canvas.evaluate(DRAWN))

    def showing(self, scope, condition):
        """What the canvas shows, once that meets `condition`."""
        return self.until(lambda: condition(now := self.drawn(scope)) and now)

    def changed(self, scope, before):
        return self.showing(scope, before.__ne__)

    def point(self, scope, figure, across, up):
        """The position on the page at these fractions of a figure's frame."""
        canvas = scope.locator(".fmas-canvas").first
        canvas.scroll_into_view_if_needed()
        return canvas.evaluate(
            """(el, [n, across, up]) => {
              const root = el.bokehDocument.roots()[0], model = root.children?.[n][0] ?? root
              const view = el.bokehDocument.views_manager.get_one(model)
              const {left, top} = view.el.getBoundingClientRect(), frame = view.frame.bbox
              return [left + frame.left + across * frame.width, top + frame.bottom - up * frame.height]
            }""",
            [figure, across, up],
        )

    def zoom(self, scope, figure, start, end):
        start, end = self.point(scope, figure, *start), self.point(scope, figure, *end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.wait_for_timeout(350)  # as a hand may hesitate
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def double_click(self, scope, figure):
        self.page.mouse.dblclick(*self.point(scope, figure, 0.5, 0.5))


class Notebook(Tab):
    """A notebook of the given cells in JupyterLab."""

    def __init__(self, browser, lab, cells, height=800):
        super().__init__(browser, height)
        url, token, folder = lab
        name = f"n{secrets.token_hex(4)}"
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel)
        self.path = folder / f"{name}.ipynb"
        nbformat.write(book, self.path)
        self.page.goto(f"{url}lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
        self._await_kernel()

    def _await_kernel(self):
        self.page.wait_for_function(
            """() => {
              const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel
              return kernel?.connectionStatus === "connected" && kernel.status === "idle"
            }"""
        )

    def command(self, name):
        self.page.evaluate("name => window.jupyterapp.commands.execute(name).then(() => null)", name)

    def run_all(self):
        self.command("notebook:run-all-cells")

    def rerun(self, index):
        self.page.evaluate(
            "i => { window.jupyterapp.shell.currentWidget.content.activeCellIndex = i }", index
        )
        count = "i => window.jupyterapp.shell.currentWidget.content.widgets[i].model.executionCount"
        before = self.page.evaluate(count, index)
        self.command("notebook:run-cell")
        self.until(lambda: self.page.evaluate(count, index) not in (None, before))

    def saved(self):
        self.command("docmanager:save")
        return nbformat.read(self.path, as_version=4)

    def reload(self):
        self.command("docmanager:save")
        self.page.reload()
        self._await_kernel()

    def output(self, index):
        cell = self.page.locator(".jp-Notebook .jp-CodeCell").nth(index)
        cell.scroll_into_view_if_needed()
        return cell.locator(".jp-OutputArea").first

    def settled(self, scope, explorer):
        """What the canvas shows, once it has caught up with the variable `explorer` in the kernel."""
        canvas = scope.locator(".fmas-canvas").first
        self.drawn(scope)
        version = f"{explorer}.wait() and str({explorer}._canvas.version)"
        self.until(lambda: self.ask(version) == canvas.get_attribute("data-version"))
        return self.drawn(scope)

    def ask(self, expression):
        """The value of an expression in the kernel, by way of JSON."""
        reply = self.page.evaluate(
            """async (value) => {
              const kernel = window.jupyterapp.shell.currentWidget.sessionContext.session.kernel
              const request = kernel.requestExecute({code: "", silent: true, user_expressions: {value}})
              return (await request.done).content.user_expressions.value
            }""",
            f"__import__('json').dumps({expression}).encode().hex().encode()",
        )
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"][2:-1]))


@contextmanager
def jupyter_lab(folder):
    """The address, token and folder of a server with settings of its own."""
    token, private = secrets.token_hex(16), Path(folder, "private")
    names = (
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    )
    environment = os.environ | {
        name: str(private / name) for name in (*names, "JUPYTER_DATA_DIR", "IPYTHONDIR")
    }
    settings = private / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}', encoding="utf-8")
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        f"--ServerApp.root_dir={folder}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    log = Path(folder, "server.log")
    with log.open("wb") as stream:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(
            command, env=environment, stdout=stream, stderr=stream, stdin=subprocess.DEVNULL
        )
    try:
        deadline, url = time.monotonic() + PATIENCE / 1000, None
        while url is None:
            assert server.poll() is None and time.monotonic() < deadline, log.read_text(encoding="utf-8")
            time.sleep(0.1)
            for path in (private / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"):
                text = path.read_text(encoding="utf-8")
                url = json.loads(text)["url"] if text.rstrip().endswith("}") else None
        yield url, token, Path(folder)
    finally:
        processes = psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
        server.kill()
        server.wait()
        for process in processes:
            if process.is_running():
                process.kill()


@pytest.fixture(scope="session")
def browser():
    if chromium_path() is None:
        reason = "needs Chromium on PATH, or its path in FMAS_CHROMIUM"
        (pytest.fail if os.environ.get("FMAS_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def open_notebook(browser, tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lambda cells: Notebook(browser, lab, cells)


@pytest.fixture
def tab(browser):
    opened = Tab(browser)
    yield opened
    opened.page.close()
    assert not opened.problems
