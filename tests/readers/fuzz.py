"""Fuzz the readers, guided by coverage: ``python -m tests.readers.fuzz [SECONDS]``.

It needs ``pip install atheris``. Any file must give tracks within the limits, or a ValueError that
begins with the file's name. The first one that does not is left in the working folder.
"""

import io
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["epfb_gpu"]):
    from epfb_gpu.readers import joining, read_profiles, read_rates, read_values, values

from .support import CASES, PROFILES, SENSE, as_workbook, genbank

TABLE = dict.fromkeys(SENSE, 2.0)
SHEET = "xl/worksheets/sheet1.xml"
WORDS = [
    *("gene", "rate", "time", "codon", "position", "alpha", "density", "s/codon", "1/s", "NA"),
    *("ATG", "TAA", "CDS:4-9", "[frame=2]", "[partial=3']", "gene:", "sep=;", "Total", "#DIV/0!"),
    *("join(", "complement(", "/codon_start=2", "/transl_table=2", "ORIGIN", "1e999", "1,250"),
    *("count", "cds", "5utr", "from_cds_start", "from_cds_stop", "inf", "[", "]", ": "),
]
with zipfile.ZipFile(io.BytesIO(as_workbook(CASES / "two_genes.csv"))) as archive:
    PARTS = {name: archive.read(name) for name in archive.namelist()}


def readings(path):
    """Ways to read a file, of which an input's first byte picks one."""
    choices = [{}, {"column": 2}, {"column": "rate", "times": True}, {"name_from": 1}]
    sequences = [{}, {"name_from": "gene"}, {"name_from": 2}, {"strict": True}]
    return [
        *(lambda each=each: read_rates(path, **each) for each in choices),
        *(lambda e=e: read_rates(path, codon_table=TABLE, times=False, **e) for e in sequences),
        lambda: read_rates(CASES / "gene.fasta", codon_table=path),
        lambda: read_rates(CASES / "gene.fasta", codon_table=path, times=True, column=0),
        lambda: read_values(path),
        lambda: read_values(path, column=2),
        lambda: values.read_amounts("density", path, None, None).by_name,
        lambda: joining.join(["a.1|x", "b"], "", values.read_alphas(path), strict=False).by_track,
    ]


def profile_readings(path):
    """The same for profiles."""
    choices = [{}, {"column": 2}, {"column": "wt"}, {"per_nucleotide": True}, {"name_from": 1}]
    return [lambda each=each: read_profiles(path, **each) for each in choices]


def in_a_workbook(sheet):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in (PARTS | {SHEET: sheet}).items():
            archive.writestr(name, content)
    return file.getvalue()


def main(seconds="900"):
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as name:
        path, corpus, words = (Path(name, each) for each in ("input", "corpus", "words"))
        of_profiles = profile_readings(path)
        ways = readings(path) + of_profiles

        def try_one(data):
            content = data[1:]
            path.write_bytes(in_a_workbook(content) if content[:10] == b"<worksheet" else content)
            way = data[0] % len(ways) if data else 0
            try:
                found = ways[way]()
            except ValueError as error:
                assert type(error) is ValueError, error
                assert str(error).startswith((str(path), str(CASES))), error
                return
            assert found and all(found)
            for each in found.values():
                if ways[way] in of_profiles:
                    assert len(each) and not ((each < 0) | np.isinf(each)).any()
                else:
                    assert isinstance(each, float) or 1e-12 <= each.min() <= each.max() <= 1e12

        corpus.mkdir()
        seeds = [each.read_bytes() for each in (*CASES.iterdir(), *PROFILES.iterdir())] + [
            PARTS[SHEET]
        ]
        seeds.append(genbank("ATGGCTAAAT", ("<1..>10", "codon_start=1", 'gene="a"')).encode())
        for number, seed in enumerate(seeds):
            for way in range(len(ways)):
                (corpus / f"{number}-{way}").write_bytes(bytes([way]) + seed)
        words.write_text("".join(f'"{word}"\n' for word in WORDS))
        flags = [f"-max_total_time={seconds}", f"-dict={words}", "-max_len=2000", "-timeout=5"]
        atheris.Setup([sys.argv[0], *flags, str(corpus)], try_one)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
