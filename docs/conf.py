"""Sphinx's settings. Nothing here, and nothing in the pages that it makes, uses the network."""

from sphinx.application import Sphinx

from epfb_gpu import __version__

project, version, release = "epfb-gpu", __version__, __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
exclude_patterns = ["**/.ipynb_checkpoints", "notebooks/figures"]

myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks have their outputs, and the tests run them
autodoc_typehints = "none"  # the docstrings give the types in words
default_role = "code"
smartquotes = False  # which would turn --flag into a dash

html_theme = "furo"
html_title = f"epfb-gpu {version}"
html_show_copyright = False
html_static_path, html_css_files = ["_static"], ["manual.css"]


def _link_to_own_notebooks(app: Sphinx, page: str, source: list[str]) -> None:
    """The pages link to the real folder, since a git host does not follow the link beside them."""
    source[0] = source[0].replace("](../notebooks/", "](notebooks/")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _link_to_own_notebooks)
