"""Limits that keep the source readable: one idea in one place, and one word for each thing."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = list((ROOT / "epfb_gpu").rglob("*.py"))  # the link to the kernels is not followed


def test_a_parameter_is_named_in_few_files():
    naming = [each.name for each in PACKAGE if re.search("theta", each.read_text("utf-8"), re.I)]
    assert "parameters.py" in naming and len(naming) <= 12, naming


def test_folders_are_small():
    sizes = Counter(each.parent for each in PACKAGE)
    assert len(sizes) > 20 and max(sizes.values()) <= 18, sizes.most_common(3)


def test_no_two_classes_share_a_name():
    files = [*PACKAGE, *(ROOT / "kernels").rglob("*.py")]
    trees = (ast.parse(each.read_text("utf-8")) for each in files)
    nodes = (node for tree in trees for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert names["Point"] and [name for name, count in names.items() if count > 1] == []
