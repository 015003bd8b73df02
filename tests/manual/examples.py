"""Running a page's examples as a reader would: in order, in one folder, with the example files."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import types
from pathlib import Path

import matplotlib
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DPI = 100
BLOCK = re.compile(
    r"(?:^<!-- the tests add: (?P<flags>.*) -->\n)?"
    r"^```(?P<language>python|sh)\n(?P<code>(?s:.*?))^```"
    r"(?:\n\n!\[.*\]\((?P<picture>.*)\))?",
    re.MULTILINE,
)


def blocks(page):
    """All but the README's two commands, which ``.ci/run`` runs."""
    found = BLOCK.finditer(page.read_text("utf-8"))
    return [each for each in found if not each["code"].startswith("python3 -m venv")]


def _local_slurm():
    """A stand-in for dask-jobqueue, whose jobs are threads on loopback."""
    from distributed import LocalCluster

    class SLURMCluster(LocalCluster):
        def __init__(self, *, cores, memory, job_extra_directives):
            where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
            super().__init__(n_workers=0, threads_per_worker=cores, protocol="tcp", **where)

        def scale(self, n=0, jobs=0):
            return super().scale(n or min(jobs, 2))

    return types.SimpleNamespace(SLURMCluster=SLURMCluster)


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
        assert status == 0, f"{code}\n{log.read()}"


def run(page, folder):
    """Yield the path of each picture that follows an example, with the figure that it drew."""
    matplotlib.use("agg")
    shutil.copytree(ROOT / "docs/examples", folder, dirs_exist_ok=True)
    names = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for block in blocks(page):
            if block["language"] == "sh":
                _run_shell(block["code"], block["flags"])
                continue
            lines_before = "\n" * block.string.count("\n", 0, block.start("code"))
            with contextlib.ExitStack() as stack:
                stack.callback(pyplot.close, "all")
                if "dask_jobqueue" in block["code"]:
                    sys.modules["dask_jobqueue"] = _local_slurm()
                    stack.callback(sys.modules.pop, "dask_jobqueue")
                exec(compile(lines_before + block["code"], page, "exec"), names)
                if block["picture"]:
                    yield page.parent / block["picture"], pyplot.gcf()
