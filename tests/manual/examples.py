"""Running a page's examples as a reader would: in order, in one folder, with the example files."""

import contextlib
import io
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
from matplotlib import pyplot

from tests.running import slurm

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DPI = 100
BLOCK = re.compile(
    r"(?:^<!-- the tests add: (?P<flags>.*) -->\n)?"
    r"^```(?P<language>python|sh)\n(?P<code>(?s:.*?))^```"
    r"(?:\n\n```text\n(?P<output>(?s:.*?))^```)?"
    r"(?:\n\n!\[.*\]\((?P<picture>.*)\))?",
    re.MULTILINE,
)
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def blocks(page):
    """All but the README's two commands, which ``.ci/run`` runs."""
    found = BLOCK.finditer(page.read_text("utf-8"))
    return [each for each in found if not each["code"].startswith("python3 -m venv")]


def _is_shown_as(line, shown):
    """The same words, and numbers within 5%: processors round differently. Errors are noisier.

    In what a page shows, ``...`` stands for any text.
    """
    parts = re.split(rf"(\.\.\.|{_NUMBER})", " ".join(shown.split()))
    pattern, numbers = re.escape(parts[0]), []
    for before, token, after in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
        pattern += (".*" if token == "..." else f"({_NUMBER})") + re.escape(after)
        if token != "...":
            numbers.append((float(token), 0.5 if before.endswith("± ") else 0.05))
    found = re.fullmatch(pattern, " ".join(line.split()))
    return bool(found) and all(
        math.isclose(float(text), number, rel_tol=tolerance)
        for text, (number, tolerance) in zip(found.groups(), numbers, strict=True)
    )


def check_output(printed, shown):
    """Every line that a page shows was printed, in that order. It may leave lines out."""
    lines = iter(printed.splitlines())
    for each in shown.splitlines():
        if each.strip(" ."):
            assert any(_is_shown_as(line, each) for line in lines), f"{each}\nis not in\n{printed}"


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def _run_shell(code, flags):
    if flags:
        code = re.sub(r"(epfb run .*)", rf"\1 {flags}", code)
    port = _free_port()
    code = code.replace("8786", port).replace("dask scheduler", f"dask scheduler --port {port}")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SLURM_ARRAY_TASK_ID": "1"}
    with open("shell.log", "w+") as log:
        options = {"stdout": log, "stderr": log, "env": environment, "start_new_session": True}
        shell = subprocess.Popen(["bash", "-eo", "pipefail", "-c", code], **options)
        try:
            status = shell.wait(600)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)  # and what it has left in the background
        log.seek(0)
        printed = log.read()
    assert status == 0, f"{code}\n{printed}"
    return printed


def _run_python(code, page, names):
    with contextlib.ExitStack() as stack:
        if "dask_jobqueue" in code:
            stack.enter_context(slurm.on_loopback())
        printed = stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        stack.enter_context(contextlib.redirect_stderr(printed))
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
        exec(compile(code, page, "exec"), names)
    return printed.getvalue()


def run(page, folder):
    """Yield the path of each picture that follows an example, with the figure that it drew."""
    matplotlib.use("agg")
    shutil.copytree(ROOT / "docs/examples", folder, dirs_exist_ok=True)
    names = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for block in blocks(page):
            try:
                if block["language"] == "sh":
                    printed = _run_shell(block["code"], block["flags"])
                else:
                    lines_before = "\n" * block.string.count("\n", 0, block.start("code"))
                    printed = _run_python(lines_before + block["code"], page, names)
                check_output(printed, block["output"] or "")
                if block["picture"]:
                    yield page.parent / block["picture"], pyplot.gcf()
            finally:
                pyplot.close("all")
