"""Whatever is written, however it is saved, is read back exactly."""

import textwrap

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epfb_gpu.readers import read_rates, read_values

from .support import SENSE

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]

rates = st.floats(1e-12, 1e12)
names = st.text("abXY019_-.$é", max_size=6).map("Y{}".format)
styles = st.tuples(
    st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    st.sampled_from(".,"),
    st.sampled_from("eED"),
).filter(lambda style: style[1] not in style[0])


def spelled(value, mark, exponent):
    return (f"{value:.17f}" if 1 <= value < 1e4 else f"{value:.16e}").translate(
        str.maketrans(".e", mark + exponent)
    )


def saved(draw, lines, notes=True):
    lines = list(lines)
    for extra in draw(
        st.lists(st.sampled_from(["", "  ", "# checked: é, 12"]), max_size=3 * notes)
    ):
        lines.insert(draw(st.integers(0, len(lines))), extra)
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = end.join(lines) + draw(st.sampled_from(["", end]))
    return text.encode(draw(st.sampled_from(ENCODINGS)))


@seeded
@given(
    values=st.lists(rates, min_size=2, max_size=12),
    style=styles,
    others=st.sets(st.sampled_from(["site", "codon"])),
    header=st.sampled_from([None, [], ["Elongation of gene 7"]]),
    data=st.data(),
)
def test_tables(write, values, style, others, header, data):
    separator, *spelling = style
    columns = {
        "site": [str(i + 1) for i in range(len(values))],
        "codon": SENSE,
        "rate": [spelled(value, *spelling) for value in values],
    }
    order = data.draw(st.permutations([*sorted(others), "rate"]))
    lines = [] if header is None else [*header, separator.join(order)]
    lines += [separator.join(columns[name][i] for name in order) for i in range(len(values))]
    assert read_rates(write(saved(data.draw, lines)))["gene"].tolist() == values


@seeded
@given(values=st.lists(rates, min_size=2, max_size=12), style=styles, data=st.data())
def test_rows(write, values, style, data):
    separator, *spelling = style
    row = separator.join(spelled(value, *spelling) for value in values)
    assert read_rates(write(saved(data.draw, [row])))["gene"].tolist() == values


@seeded
@given(
    genes=st.dictionaries(names, st.lists(st.sampled_from(SENSE), min_size=1), min_size=1),
    stop=st.sampled_from(["", "TAA", "TAG", "TGA"]),
    letters=st.sampled_from(["ACGT", "ACGU", "acgt", "acgu"]),
    width=st.integers(1, 70),
    data=st.data(),
)
def test_fasta(write, genes, stop, letters, width, data):
    times = {codon: 0.5 + i for i, codon in enumerate(SENSE)}
    table = write("codon,time\n" + "".join(f"{c},{t}\n" for c, t in times.items()), "codons.csv")
    lines = []
    for name, codons in genes.items():
        sequence = ("".join(codons) + stop).translate(str.maketrans("ACGT", letters))
        lines += [f">{name} a gene", *textwrap.wrap(sequence, width)]
    tracks = read_rates(write(saved(data.draw, lines)), codon_table=table)
    assert [(name, list(each)) for name, each in tracks.items()] == [
        (name, [1 / times[codon] for codon in codons]) for name, codons in genes.items()
    ]


@seeded
@given(
    alphas=st.dictionaries(names, rates, min_size=1),
    style=styles,
    header=st.booleans(),
    data=st.data(),
)
def test_alphas(write, alphas, style, header, data):
    separator, *spelling = style
    lines = [f"gene{separator}alpha"] * header
    lines += [name + separator + spelled(alpha, *spelling) for name, alpha in alphas.items()]
    assert read_values(write(saved(data.draw, lines))) == alphas


@seeded
@given(
    genes=st.dictionaries(names, st.lists(rates, min_size=2, max_size=6), min_size=2, max_size=4),
    style=styles,
    sign=st.sampled_from(["site", "codon"]),
    header=st.booleans(),
    data=st.data(),
)
def test_tables_of_several_genes(write, genes, style, sign, header, data):
    separator, *spelling = style
    order = data.draw(st.permutations(["what", sign, "rate"]))
    lines = [separator.join(order)] * header
    for name, values in genes.items():
        for site, value in enumerate(values):
            cells = {"what": name, "site": str(site + 1), "codon": SENSE[site] if site else "ATG"}
            lines.append(
                separator.join(map((cells | {"rate": spelled(value, *spelling)}).get, order))
            )
    tracks = read_rates(write(saved(data.draw, lines)))
    assert {name: each.tolist() for name, each in tracks.items()} == genes


@pytest.mark.parametrize("read", [read_rates, read_values])
@seeded
@given(st.lists(st.sampled_from([*'\n\n\n,;\t "#>-.12', "2.5", "ATG", "rate", "site", "---"])))
def test_any_text_is_read_or_refused_by_name(write, read, pieces):
    path = write("".join(pieces))
    try:
        assert read(path)
    except ValueError as error:
        assert str(error).startswith(str(path))
