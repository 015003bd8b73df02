"""Renew the manual's pictures and the notebooks' outputs: ``python -m tests.manual.redraw``.

Names of pages or notebooks may follow, to renew only those.
"""

import base64
import io
import os
import sys
import tempfile

import nbformat
from nbclient import NotebookClient
from PIL import Image

from . import examples


def wanted(paths):
    return [path for path in paths if path.name in sys.argv[1:] or not sys.argv[1:]]


def redraw_pictures():
    for page in wanted(examples.PAGES):
        if any(block["picture"] for block in examples.blocks(page)):
            with tempfile.TemporaryDirectory() as folder:
                for path, figure in examples.run(page, folder):
                    figure.savefig(path, dpi=examples.DPI)


def packed(png):
    """The same pixels in fewer bytes, as base 64."""
    image, file = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA"), io.BytesIO()
    is_opaque = image.getextrema()[3][0] == 255
    image.convert("RGB" if is_opaque else "RGBA").save(file, "PNG", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def store_outputs():
    """Without progress bars and times, which would differ from run to run."""
    os.environ.pop("MPLBACKEND", None)
    for path in wanted(sorted(examples.ROOT.glob("notebooks/*.ipynb"))):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            options = {"record_timing": False, "coalesce_streams": True}
            NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
            for output in cell.outputs:
                # Git hosts strip the styles that xarray's HTML needs.
                if "xr-wrap" in output.get("data", {}).get("text/html", ""):
                    del output.data["text/html"]
                if "image/png" in output.get("data", {}):
                    output.data["image/png"] = packed(output.data["image/png"])
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, path)


if __name__ == "__main__":
    redraw_pictures()
    store_outputs()
