"""The examples of the README and the docs run, and their pictures and links are right."""

import contextlib
import io
import re

import numpy as np
import pytest
from PIL import Image

from . import examples
from .examples import PAGES

SPELLED_OUT = {
    "EPFB": "fluctuating boundaries",
    "MCAK": "Markov chain adapted kinetics",
    "k-DEEP": "dynamically extending exclusion process",
}


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def outline(file):
    """So coarse that another version of Matplotlib, or another stream of random numbers, passes."""
    return np.asarray(Image.open(file).convert("RGB").resize((24, 15), Image.Resampling.BOX), float)


@pytest.mark.slow
@each_page([page for page in PAGES if examples.blocks(page)])
def test_examples_run_and_draw_their_pictures(page, tmp_path):
    for path, figure in examples.run(page, tmp_path):
        figure.savefig(drawn := io.BytesIO(), format="png", dpi=examples.DPI)
        assert Image.open(drawn).size == Image.open(path).size, path
        assert np.corrcoef(outline(drawn).ravel(), outline(path).ravel())[0, 1] > 0.8, path


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("J =  0.250 ± 0.003\n...\nwrote ...a.nc", True),
        ("J = 0.28 ± 0.002", False),
        ("J = 0.251 ± 0.0002", False),
        ("K = 0.251 ± 0.002", False),
        ("wrote ...\nJ = 0.251 ± 0.002", False),
    ],
)
def test_shown_output_is_held_to_the_real_one(shown, agrees):
    with contextlib.nullcontext() if agrees else pytest.raises(AssertionError):
        examples.check_output("J = 0.251 ± 0.002\nmore\nwrote here/a.nc", shown)


@each_page(PAGES)
def test_every_block_of_code_is_one_that_runs(page):
    languages = re.findall(r"^```(\S*)\n(?s:.*?)^```", page.read_text("utf-8"), re.MULTILINE)
    assert {*languages} <= {"python", "sh", "text", "diff", "{toctree}", "{eval-rst}"}


@each_page(PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@each_page(PAGES)
def test_abbreviations_are_spelled_out_at_first_use(page):
    text = " ".join(page.read_text("utf-8").split())
    for short, words in SPELLED_OUT.items():
        if (first := text.find(short)) >= 0:
            assert words.lower() in text[: first + 100].lower(), short


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
