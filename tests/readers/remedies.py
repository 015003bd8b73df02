"""For each message of the readers: a file that gets it, and what its remedies make of that file.

A row has the reader, the words that the message must have, the faulty input, and one input for each
remedy that the message names. An input is a file's content, or a `Call` with options too. Each
remedy must give the numbers 5, 8 and 4, or 5 where there is only one, and not that message.
"""

# ruff: noqa: E501
import gzip
import io
from typing import NamedTuple

import numpy as np
import xarray as xr

from .support import CODONS, SENSE, genbank, workbook
from .test_workbooks import edited


class Call(NamedTuple):
    """The file's `name` is usually gene.txt. `limits` lower those of size."""

    content: object
    options: dict
    name: str = "gene.txt"
    limits: bool = False


def call(content, name="gene.txt", limits=False, **options):
    return Call(content, options, name, limits)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def fit(rates=(5, 8, 4), converged=True):
    sites = {"site_track": ("site", ["a"] * 3), "track": ["a"], "k": 1, "v": 0, "alpha": 1}
    return xr.Dataset({"rates": ("site", [*rates]), "converged": ("track", [converged])}, sites)


def codon_fit(converged=True):
    table = {"codon_rate": ("codon", [5.0, 8, 4]), "converged": converged}
    return xr.Dataset(table, {"codon": ["ATG", "GCT", "AAA"]})


LONE, SITES = "5\n8\n4\n", "site,rate\n1,5\n2,8\n3,4\n"
TWO, GENE = "gene,rate\na,5\na,8\na,4\nb,5\nb,2\n", "ATGGCTAAATAA"
FASTA, TABLE = f">a\n{GENE}\n", "codon,rate\nATG,5\nGCT,8\nAAA,4\n"
BANK, COUNTS = genbank(GENE, ("1..12", 'gene="a"')), "gene,position,count\na,1,5\na,2,8\na,3,4\n"
LINES, RECORD = "a 5 8 4\nb 1 2 7 3 9\n", ">a\n5 8 4\n"
VALUES, BOOK = "gene,alpha\na,5\nb,2\n", workbook(("rate",), (5,), (8,), (4,))
TIMES, TRIPLED = "0.2\n0.125\n0.25\n", "a 5 0 0 4 4 0 1 1 2\n"
SPARSE = "gene,x,count\na,1,5\na,2,8\na,3,4\nb,2,1\nb,9,3\n"
SIZES, MAPPING = {"a": 3, "b": 9}, {"ATG": 5, "GCT": 8, "AAA": 4}
ENSEMBL = ">a cds transcript_biotype:protein_coding\n"
ALL_CODONS = "".join(f"{codon},{MAPPING.get(codon, 1)}\n" for codon in SENSE)
TWO_SHEETS = workbook(a=[(5,), (8,), (4,)], b=[(1,), (2,)])
HIDDEN = edited(
    workbook(old=[(1,)], a=[(5,), (8,), (4,)]), rb'"1" state="visible"', b'"1" state="hidden"',
    "xl/workbook.xml",
)  # fmt: skip


def headed(heading, cells=LONE):
    return f"{heading}\n{cells}"


# fmt: off
TEXT = [
    ("rates", "save it as CSV, FASTA or .npy", b"5\n8\0\n4\n9\n1\n", LONE, npy([5, 8, 4])),
    ("rates", "unpack it", b"BZh91AY", LONE),
    ("rates", "copy it again", gzip.compress(LONE.encode())[:-9], gzip.compress(LONE.encode())),
    ("rates", "closing block; copy it", b"\x1f\x8b\x08\x04" + bytes(8) + b"BC1", LONE),
    ("rates", "save it as UTF-8", LONE.encode("utf-16")[:-1], LONE),
    ("rates", "add the data", "# rates\n", "# rates\n" + LONE),
    ("rates", "MiB; split it", call(LONE * 9000, limits=True), call(LONE, limits=True)),
    ("rates", "lines; split it", call("\n" * 900 + LONE, limits=True), call(LONE, limits=True)),
    ("rates", "rows exceed the limit", call(LONE * 20, limits=True), call(LONE, limits=True)),
    ("rates", "sites exceed the limit", call("5 " * 60, limits=True), call("5 8 4", limits=True)),
    ("rates", "leave out sheet=", call(LONE, sheet=1), LONE),
    ("rates", "give one row for each codon", "track type=bedGraph\nchr1\t0\t3\t5\n", SITES),
    ("rates", "give one row for each codon", call(SITES, "gene.bed"), SITES),
    ("rates", "give one row for each codon", "1 0 3 5\n1 9 10 8\n", SITES),
    ("genes", "as FASTA, or the genome as GenBank", "##gff-version 3\n", FASTA, BANK),
    ("rates", "close or remove it", 'rate,x\n5,"a\n8,b\n4,c\n', 'rate,x\n5,"a"\n8,a\n4,a\n', "rate,x\n5,a\n8,a\n4,a\n"),
    ("rates", "add the header 'site,rate'", "1,5\n2,8\n3,4\n", SITES),
    ("rates", "write plain numbers without units", "5/s\n8/s\n4/s\n", LONE),
    ("rates", "fill in the missing value, or begin the line with #", "1 5\n2\n3 4\n4 1\n", "1 5\n2 8\n3 4\n", "1 5\n#2\n2 8\n3 4\n"),
    ("rates", "write decimal points", "site,rate\n1,5\n2,8,0\n3,4\n", "site,rate\n1,5\n2,8.0\n3,4\n"),
    ("rates", "give every row the same cells", "site;rate\n1;5\n2;8;x\n3;4\n", SITES),
    ("rates", "correct it, or begin the line with #", "5\n8x\n4\n", LONE, "5\n#8x\n8\n4\n"),
    ("rates", "use one decimal mark", "5.0\n8,0\n4\n", "5.0\n8.0\n4\n"),
    ("rates", "write 5,0000 here", "rate\n5,000\n8\n4\n", "rate\n5,0000\n8\n4\n"),
    ("rates", "save the numbers without them", "rate\n1'250\n8\n4\n", LONE),
    ("rates", "so retype it", "rate\n5\n2020-05-01\n4\n", LONE),
    ("rates", "replace it with a positive number", "5\n0\n4\n", LONE),
    ("rates", "fill in a number", "5,,4\n", "5,8,4\n"),
    ("rates", "numpy.savetxt", "5\n...\n4\n", "5.0e+00\n8.0e+00\n4.0e+00\n"),
]
WORKBOOKS = [
    ("rates", "copy it again, or save the sheet as CSV", BOOK[:-30], BOOK, SITES),
    ("rates", "unpack it, or save the sheet as CSV", BOOK.replace(b"xl/workbook.xml", b"xl/workbook.bin"), SITES),
    ("rates", "an ordinary .xlsx", edited(BOOK, b"schemas.openxmlformats.org/spread", b"purl.oclc.org/ooxml/", "xl/workbook.xml"), BOOK),
    ("rates", "give sheet= (--sheet) one of 1 ('a')", TWO_SHEETS, call(TWO_SHEETS, sheet=1), call(TWO_SHEETS, sheet="a")),
    ("rates", "give sheet= (--sheet) a name", call(HIDDEN, sheet=2), call(HIDDEN, sheet="a")),
    ("rates", "have it recalculated", workbook((5,), ("=2*4",), (4,)), edited(BOOK, b"<v>8", b"<f>2*4</f><v>8")),
    ("rates", "rows; save the sheet as CSV", edited(BOOK, b'r="4"', b'r="4000000"'), SITES),
]
ARRAYS = [
    ("rates", "save a one-dimensional array", npy([5, 8, 4])[:-3], npy([5.0, 8, 4])),
    ("rates", "save a one-dimensional array", npy(["5", "8"]), npy([5.0, 8, 4])),
    ("rates", "choose one with column=", npy([[5, 1], [8, 1], [4, 1]]), call(npy([[5, 1], [8, 1], [4, 1]]), column=1)),
    ("rates", "a number from 1 to 1", call(npy([5, 8, 4]), column=2), call(npy([5, 8, 4]), column=1)),
    ("rates", "choose another with column=", call(npy([[1, 5], [2, 8], [3, 4]]), column=1), call(npy([[1, 5], [2, 8], [3, 4]]), column=2)),
    ("rates", "at site 2, the rate is 0; replace it", npy([5, 0, 4]), npy([5, 8, 4])),
    ("genes", "drop codon_table=", npy([5, 8, 4]), call(npy([5, 8, 4]), codon_table=None)),
    ("rates", "leave out name_from=", call(npy([5, 8, 4]), name_from=1), npy([5, 8, 4])),
]
FITS = [
    ("rates", "leave out the options of files", call(fit(), column=1), fit()),
    ("rates", "give a fit, or a file of rates", xr.Dataset(), fit(), SITES),
    ("rates", "give it as codon_table=", codon_fit(), call(FASTA, codon_table=codon_fit())),
    ("rates", "see the variable 'converged'", fit([np.nan] * 3, False), fit()),
    ("table", "give such a fit, or a table", fit(), codon_fit(), TABLE),
    ("table", "leave out the options of tables", call(codon_fit(), column=1), codon_fit()),
    ("table", "did not converge", codon_fit(False), codon_fit()),
    ("alphas", "give a table of entry rates", fit(), VALUES),
]
RATES = [
    ("rates", "give each codon's rate with codon_table=", FASTA, call(FASTA, codon_table=CODONS)),
    ("rates", "give each codon's rate with codon_table=", BANK, call(BANK, codon_table=CODONS)),
    ("rates", "leave out column=", call("5,8,4\n", column=1), "5,8,4\n"),
    ("rates", "separate the numbers with semicolons", "5,0, 8,0, 4,0\n", "5,0; 8,0; 4,0\n"),
    ("rates", "delete the last separator", "5,8,4,\n", "5,8,4\n"),
    ("rates", "fill it in if a site is missing, or delete it", "5\n8\n\n4\n", LONE),
    ("rates", "choose one with column=", "a,b\n5,1\n8,1\n4,1\n", call("a,b\n5,1\n8,1\n4,1\n", column="a")),
    ("rates", "choose another with column=", call(SITES, column=1), call(SITES, column=2)),
    ("rates", "head the column of rates 'rate', or give a sequence", "site,codon\n1,ATG\n2,GCT\n3,AAA\n", SITES, call("site,codon\n1,ATG\n2,GCT\n3,AAA\n", codon_table=CODONS)),
    ("rates", "a number from 1 to 2", call(SITES, column=7), call(SITES, column=2)),
    ("rates", "one's number", call(SITES, column="x"), call(SITES, column=2)),
    ("table", "for that one, give column= (--column) 4", call(",0,1,2\nATG,1,1,5\nGCT,1,1,8\nAAA,1,1,4\n", column=2, times=False), call(",0,1,2\nATG,1,1,5\nGCT,1,1,8\nAAA,1,1,4\n", column=4, times=False)),
    *(("rates", "pass times=True", text, call(text, times=False), call(text.replace(LONE, TIMES), times=True))
      for text in (headed("occupancy"), headed("t"), headed("rate_ms"), headed("omega"), headed("# dwell times of my own gene"), headed("# log2 of x"), headed("# mean 1, sd 0.5"))),
    ("rates", "to be sure, pass times", "# low density\n1 5\n2 8\n3 4\n", call("# low density\n1 5\n2 8\n3 4\n", times=False)),
    ("rates", "convert them, or else pass", "# density\n\n# x\n1 5 a\n2 8 a\n3 4 a\n", call("# density\n1 5 a\n2 8 a\n3 4 a\n", times=False)),
    ("rates", "name speaks of times", call(TIMES, "times.txt"), call(TIMES, "times.txt", times=True)),
    ("rates", "name speaks of densities", call(LONE, "density.txt"), call(LONE, "density.txt", times=False)),
    ("rates", "delete it or begin it with #", SITES + "Total,17\n", SITES, SITES + "#Total,17\n"),
    ("rates", "list every site of a track once, in order", "site,rate\n1,5\n3,4\n", SITES),
    ("rates", "or delete that column", "x,rate\n2,5\n4,8\n9,4\n10,2\n12,3\n", headed("rate")),
    ("rates", "begin the line with # if it is a note", "site,rate\n1,5\nx,9\n2,8\n3,4\n", "site,rate\n1,5\n#x,9\n2,8\n3,4\n"),
    ("rates", "in a column headed 'gene'", SITES + "1,5\n2,2\n", TWO),
    ("rates", "in a column headed 'gene'", "ATG 5\nTAA 1\nATG 5\nGGC 2\n", TWO),
    ("rates", "in a column headed 'gene'", "position,codon,rate\n1,ATG,5\n2,TGA,8\n3,ATG,4\n", TWO),
    ("rates", "give name_from= (--name-from) 1", TWO.replace("gene", "x"), call(TWO.replace("gene", "x"), name_from=1)),
    ("rates", "given to the track above; fill it in", TWO.replace("a,4", ",4"), TWO),
    ("rates", "name is missing; fill it in", "gene,rate\n,5\na,8\na,4\n", TWO),
    ("rates", "sort the rows by track", "gene,rate\na,5\na,8\nb,5\nb,2\na,4\n", TWO),
    ("rates", "restore the names", TWO.replace("a,", "1-Mar,"), TWO),
    ("rates", "stops at the first, with its line", TWO + "b,0\n", TWO + "b,1\n"),
    ("rates", "pass it as codon_table=", ALL_CODONS, call(FASTA, codon_table=CODONS)),
    ("rates", "write a row for each codon", "".join(f"{x},2\n" for x in "ACDEFGHIKLMNPQRSTVWY"), call(FASTA, codon_table=CODONS)),
    ("rates", "a column 'position' would show", "gene,rate\nx,5\ny,8\nz,4\n", "position,label,rate\n1,x,5\n2,y,8\n3,z,4\n"),
    ("rates", "a column 'position' would show", "name,rate\nstart,5\npause,8\nend,4\n", "position,label,rate\n1,start,5\n2,pause,8\n3,end,4\n"),
    ("rates", "numpy.savetxt", "x rate\n0 5\n1 8\n.. ...\n9 4\n", SITES),
    ("rates", "give positions on the chromosome", "strand,position,rate\n-,1,4\n-,2,8\n-,3,5\n", "strand,position,rate\n-,701,4\n-,702,8\n-,703,5\n"),
    ("rates", "keep the rows of the gene's own strand", "strand,position,rate\n+,7,5\n-,8,1\n+,9,4\n", "strand,position,rate\n+,7,5\n+,8,8\n+,9,4\n"),
    ("rates", "sort the rows by it", call("x,rate\n90,1\n2,8\n1,5\n40,4\n7,1\n", column=2), "x,rate\n1,5\n2,8\n3,4\n"),
]
SEQUENCES = [
    ("genes", "leave out name_from=", call(GENE, name_from=1), GENE),
    ("genes", "add a '>name' line", f"{GENE}\n{FASTA}", f">b\n{GENE}\n{FASTA}"),
    ("genes", "write one after the '>'", f"{FASTA}>\n{GENE}\n", f"{FASTA}>b\n{GENE}\n"),
    ("genes", "different, or give name_from=", f">a x=1\n{GENE}\n>a x=2\n{GENE}\n", f"{FASTA}>b\n{GENE}\n", call(f">a x=1\n{GENE}\n>a x=2\n{GENE}\n", name_from="x")),
    ("genes", "one of the tags 'x' or a field from 1 to 2", call(f">a|b x=1\n{GENE}\n", name_from="y"), call(f">a|b x=1\n{GENE}\n", name_from="x"), call(f">a|b x=1\n{GENE}\n", name_from=2)),
    ("genes", "choose another name_from=", call(f">a x=1\n{GENE}\n>b x=1\n{GENE}\n", name_from="x", strict=True), call(f">a x=1\n{GENE}\n>b x=1\n{GENE}\n", name_from=1)),
    ("genes", "correct it, or download the file again", f">a CDS:4-30\nGGC{GENE}\n", f">a CDS:4-15\nGGC{GENE}\n"),
    ("genes", "alone, or write CDS:3-14", f">a\nGG{GENE}CC\n", FASTA, f">a CDS:3-14\nGG{GENE}CC\n"),
    ("genes", "in whole codons", ">a\nATGGCTAAAT\n", FASTA),
    ("genes", "add the coding sequence", ">a\nTAA\n", FASTA),
    ("genes", "add it or drop the record", call(f"{FASTA}>b\n", strict=True), FASTA, f"{FASTA}>b\n{GENE}\n"),
    ("genes", "in nucleotides", ">a\nMKLFEQPIV*\n", FASTA),
    ("genes", "only A, C, G and T or U", ">a\nATGGNTAAATAA\n", FASTA),
    ("genes", "check the reading frame", ">a [gbkey=CDS]\nATGTAAGCTAAA\n", FASTA),
    ("genes", "correct it, or add it to", ">a\nATGGCCAAATAA\n", FASTA, call(">a\nATGGCCAAATAA\n", codon_table=MAPPING | {"GCC": 8}, times=False)),
    ("genes", "give that codon a rate in", ">a [transl_except=(pos:4..6,aa:Sec)]\nATGTGAAAATAA\n", call(">a [transl_except=(pos:4..6,aa:Sec)]\nATGTGAAAATAA\n", codon_table=MAPPING | {"TGA": 8}, times=False)),
    ("genes", "delete each codon that is not whole", f"{ENSEMBL}NNG{GENE}\n", f"{ENSEMBL}{GENE}\n"),
    ("genes", "save it in a file of its own", call(f">b\n{GENE}\n>a [pseudo=true]\n{GENE}\n", strict=True), f">a [pseudo=true]\n{GENE}\n"),
    ("genes", "write three of A, C, G and T or U", "codon\nATG\nGXT\nAAA\nAAA\n", "codon\nATG\nGCT\nAAA\n"),
    ("genes", "correct it, or add it to", "codon\nATG\nGCC\nAAA\n", "codon\nATG\nGCT\nAAA\n"),
    ("genes", "marked as a fragment", f">a [partial=3']\n{GENE}\n", FASTA),
    ("genes", "give FASTA with a '>name' line, or for rates drop", SITES, FASTA, call(SITES, codon_table=None)),
    ("genes", "download an annotated genome", genbank(GENE), BANK),
    ("genes", "download it again", genbank(GENE, ("1..12",), ("1..9",)).replace("CDS             1..9", "CDS\t1..9"), BANK),
    ("genes", "download it again", genbank(GENE, ("1..12",), length=20), BANK),
    ("genes", "download it again", BANK[:130], BANK),
    ("genes", "download it again", genbank(GENE, ("1..15",)), BANK),
    ("genes", "'GenBank (full)'", genbank("", ("1..12",), length=12).replace("ORIGIN", "CONTIG      x"), BANK),
    ("genes", "does not exist; correct it", genbank(GENE, ("1..12", "transl_table=99")), genbank(GENE, ("1..12", "transl_table=11"))),
    ("genes", "give it one of 'gene'", call(BANK, name_from="x"), call(BANK, name_from="gene")),
    ("letters", "as FASTA or GenBank", npy([5, 8, 4]), FASTA, BANK),
    ("letters", "as FASTA or GenBank", RECORD, FASTA),
    ("letters", "as FASTA or GenBank", COUNTS, FASTA),
    ("letters", "only A, C, G and T or U", ">a\nATGGNTAAA\n5 8 4\n", ">a\nATGGCTAAA\n5 8 4\n"),
]
CODON_TABLES = [
    ("table", "give it as the file of tracks", FASTA, TABLE),
    ("table", "write one codon and its number a row", SITES, TABLE),
    ("table", "keep one, headed 'codon'", "x,y,rate\nATG,CAT,5\nGCT,AGC,8\nAAA,TTT,4\n", TABLE),
    ("table", "give each codon's rate or dwell time", "codon,per thousand\nATG,21\n", TABLE),
    ("table", "pass times=True", TABLE[11:], call(TABLE[11:], times=False)),
    ("table", "fill them in", "codon,site,rate\nTAA,1,NA\nTAG,2,NA\n", TABLE),
    ("table", "or delete this stop codon", TABLE + "TAA,0\n", TABLE),
    ("table", "keep one", TABLE + "AUG,6\n", TABLE),
    ("table", "keep the rows of one", "at,codon,rate\nA,ATG,5\nA,GCT,8\nP,ATG,1\nP,GCT,2\n", TABLE),
    ("genes", "leave out column=", call(FASTA, codon_table=MAPPING, times=False, column=1), call(FASTA, codon_table=MAPPING, times=False)),
    ("genes", "pass times=True", call(FASTA, codon_table=MAPPING), call(FASTA, codon_table=MAPPING, times=False)),
    ("genes", "use keys such as 'AUG'", call(FASTA, codon_table={"M": 5}, times=False), call(FASTA, codon_table={"AUG": 5, "GCU": 8, "AAA": 4}, times=False)),
    ("genes", "give a float", call(FASTA, codon_table=MAPPING | {"ATG": "5"}, times=False), call(FASTA, codon_table=MAPPING, times=False)),
]
NUMBERS = [
    ("values", "convert them before they serve as rates", "gene,initiation time\na,0.2\n", VALUES),
    ("values", "without a value", VALUES + "c,NA\n", VALUES),
    ("values", "correct it, or choose the column", "b,x\na,5\n", "a,5\nb,2\n", call("b,x\na,5\n", column=2)),
    ("values", "has no values; choose one", call("gene,x,alpha\na,,5\n", column=2), call("gene,x,alpha\na,,5\n", column=3)),
    ("values", "too large; correct it", "gene,alpha\na,5e999\n", VALUES),
    ("values", "name is missing; fill it in", VALUES + ",3\n", VALUES + "c,3\n"),
    ("values", "keep one", VALUES + "a,3\n", VALUES),
    ("values", "choose exactly one column", "a,5,7\nb,2,9\n", call("a,5,7\nb,2,9\n", column=2)),
    ("values", "write a track's name and its number", "5\n2\n", VALUES),
    ("alphas", "head it 'alpha' or choose it", "gene,length\na,5\n", VALUES, call("gene,length\na,5\n", column=2)),
    ("alphas", "convert them if they are not", call("gene,time\na,0.2\n", column=2), VALUES),
    *((name, f"head it '{name}' or choose it", "gene,other\na,5\n", f"gene,{name}\na,5\n", call("gene,other\na,5\n", column=2))
      for name in ("density", "copies", "affinity", "lengths", "drop_off")),
    ("density", "and head them 'density'", "gene,read density\na,700\n", "gene,density\na,5\n"),
    ("joined", "give each gene the same name in both", "gene,alpha\nx,5\n", VALUES),
    ("joined", "give each gene the same name in both", "gene,alpha\na.1,5\na.2,1\n", VALUES),
    ("joined", "fill in each", "gene,alpha\na,NA\nx,1\n", VALUES),
    ("joined", "for want of a value", "gene,alpha\na,5\n", VALUES),
    ("versions", "check that such names mean the same gene", "gene,alpha\na.2,5\n", "gene,alpha\na.1,5\n"),
    ("weights", "give the weights of one lattice", TWO, SITES),
    ("by site", "convert them to rates, and head them 'rate'", headed("time", TIMES), headed("rate")),
    ("by site", "give a rate for each of those", "5\n8\n", LONE),
    ("by site", "choose one with --drop-off-column", "a,b\n5,1\n8,1\n4,1\n", call("a,b\n5,1\n8,1\n4,1\n", column="a")),
]
PROFILES = [
    ("reads", "give the reads at each of its codons", FASTA, f">a\n{GENE}\n5 8 4\n"),
    ("reads", "give the reads at each of its codons", GENE, LONE),
    ("reads", "give the reads at each of its codons", BANK, LONE),
    ("reads", "save a line for each gene", '{"a": [5, 8, 4]}', LINES),
    ("reads", "leave out column=", call(LINES, column=2), LINES),
    ("reads", "leave out lengths=", call(RECORD, lengths=SIZES), RECORD),
    ("reads", "if so, give per_nucleotide=True", "b " + "3 0 0 " * 20, call(TRIPLED, per_nucleotide=True)),
    ("reads", "leave out per_nucleotide=True", call(">a\nATGGCTAAA\n5 8 4\n", per_nucleotide=True), ">a\nATGGCTAAA\n5 8 4\n"),
    ("reads", "give per_nucleotide=True", f">a\nATGGCTAAA\n{TRIPLED[2:]}", call(f">a\nATGGCTAAA\n{TRIPLED[2:]}", per_nucleotide=True)),
    ("reads", "give per_nucleotide=True", "codon,count\n" + "ATG,1\n" * 3 + "GCT,1\n" * 3, call("codon,count\n" + "".join(f"{c},{x}\nATG,0\nATG,0\n".replace("ATG", c) for c, x in MAPPING.items()), per_nucleotide=True)),
    ("reads", "give one for each codon", ">a\nATGGCTAAA\n5 8\n", ">a\nATGGCTAAA\n5 8 4\n"),
    ("reads", "give one for each nucleotide", call("a|CDS:2-10| 5 8 4 1\n", per_nucleotide=True), call("a|CDS:2-10| 7" + TRIPLED[1:], per_nucleotide=True)),
    ("reads", "give its coding region only", call("a 7" + TRIPLED[1:], per_nucleotide=True), call(TRIPLED, per_nucleotide=True)),
    ("reads", "not logarithms, and write NA", "a 1.6 -2 1.4\n", LINES),
    ("reads", "add them, or delete it", call(RECORD + ">b\n", strict=True), RECORD, RECORD + ">b\n1 2\n"),
    ("reads", "numpy.savetxt", "a [5 8 ... 4]\n", "a [5 8 4]\n"),
    ("reads", "add a '>name' line above it", "1 2 3\n" + RECORD, RECORD + ">b\n1 2 3\n"),
    ("reads", "has no name; give it one", RECORD + ">\n1 2\n", RECORD + ">b\n1 2\n"),
    ("reads", "give nucleotides only", ">a\nATG GCX AAA\n5 8 4\n", ">a\nATG GCT AAA\n5 8 4\n"),
    ("reads", "write its profile on one line", ">a\n5\n8\n4\n", RECORD),
    ("reads", "give name_from=1", "17 5 8 4\n23 1 2 7 3 9\n", call("17 5 8 4\n23 1 2 7 3 9\n", name_from=1)),
    ("reads", "name is missing; fill it in", "a,5,8,4\n,1,2,7,3,9\n", LINES),
    ("reads", "name is missing; fill it in", "a 5 8 4\nb 1 2 7 3\n1 2 7 3 9\n", LINES),
    ("reads", "delete their columns", "a\t7\t5,8,4\n", "a\t5,8,4\n"),
    ("reads", "delete them to be sure", "a 3 5 8 4\n", "a 5 8 4\n"),
    ("reads", "leave them blank", "a,5,8,4,NA\nb,1,2,7,3\n", "a,5,8,4,\nb,1,2,7,3\n"),
    ("reads", "has no values; choose one", call("position,count,x\n1,,5\n2,,8\n3,,4\n", column=2), call("position,count,x\n1,,5\n2,,8\n3,,4\n", column=3)),
    ("reads", "delete their rows if the track is shorter", COUNTS + "a,4,\n", COUNTS),
    ("reads", "correct it, or begin the line with #", COUNTS + "a,4,x\n", COUNTS + "#a,4,x\n"),
    ("reads", "choose another, counting from 1", call(COUNTS, column=2), call(COUNTS, column=3)),
    ("reads", "choose one with column=", "position,a,b\n1,5,1\n2,8,1\n3,4,1\n", call("position,a,b\n1,5,1\n2,8,1\n3,4,1\n", column="a")),
    ("reads", "if it does hold those, give column=", SITES, call(SITES, column="rate")),
    ("reads", "read as they are", call(SITES, column="rate"), COUNTS),
    ("reads", "give a row for each site, or a line of numbers", "gene,count\na,17\nb,3\n", COUNTS, LINES),
    ("reads", "give a row for each position along the gene", "codon,count\nAAA,4\nGCT,8\n", COUNTS),
    ("reads", "give a row for each position along the gene", "length,count\n27,1\n28,9\n29,3\n", COUNTS),
    ("reads", "nor a UTR; rename it", "region,count\ncds,5\nexon,8\ncds,4\n", "region,count\ncds,5\ncds,8\ncds,4\n"),
    ("reads", "add those rows", "region,count\n5utr,1\n5utr,1\n", "region,count\n5utr,1\ncds,5\ncds,8\ncds,4\n"),
    ("reads", "keep the coding region only, or add a column", "position,count\n-1,1\n0,5\n1,8\n2,4\n", COUNTS, "position,region,count\n-1,utr,1\n0,cds,5\n1,cds,8\n2,cds,4\n"),
    ("reads", "list every site in order, or give lengths=", SPARSE, COUNTS, call(SPARSE, lengths=SIZES)),
    ("reads", "list every site in order, or give lengths=", COUNTS + "b,2,1\nc,1,1\n", call(COUNTS + "b,2,1\n", lengths=SIZES)),
    ("reads", "add up the rows of each position", COUNTS.replace("a,3,4", "a,3,1\na,3,3"), COUNTS),
    ("reads", "choose it with position_column= (--position-column), or leave out", call("gene,mean reads,count\na,1,5\na,2,8\na,3,4\n", column=3, lengths=SIZES), call("gene,mean reads,count\na,1,5\na,2,8\na,3,4\n", column=3, lengths=SIZES, position_column=2), call("gene,mean reads,count\na,1,5\na,2,8\na,3,4\n", column=3)),
    ("reads", "count them from the start codon", call("gene,position,region,count\na,1,utr,1\na,2,cds,5\n", lengths=SIZES), call(COUNTS, lengths=SIZES)),
    ("reads", "or correct its length. If positions count nucleotides, give per", call(SPARSE, lengths={"a": 3, "b": 3}), call(SPARSE, lengths=SIZES), call("gene,x,count\na,1,5\na,5,8\na,9,4\n", lengths={"a": 3}, per_nucleotide=True)),
    ("reads", "keep only the genes' names and then their lists", 'gene,counts,length\na,"[5, 8, 4]",3\nb,"[2, 1]",2\n', 'gene,counts\na,"[5, 8, 4]"\nb,"[2, 1]"\n'),
    ("reads", "add it to lengths=", call(SPARSE, lengths={"a": 3}, strict=True), call(SPARSE, lengths=SIZES)),
    ("reads", "give its length in lengths=", call("gene,x,count\na|CDS:2-10,2,5\na|CDS:2-10,5,8\na|CDS:2-10,8,4\n", lengths={"a": GENE[:9]}, per_nucleotide=True), call("gene,x,count\na|CDS:2-10,2,5\na|CDS:2-10,5,8\na|CDS:2-10,8,4\n", lengths={"a": 14}, per_nucleotide=True)),
]
# fmt: on

REMEDIES = [*TEXT, *WORKBOOKS, *ARRAYS, *FITS, *RATES, *SEQUENCES, *CODON_TABLES]
REMEDIES += [*NUMBERS, *PROFILES]
