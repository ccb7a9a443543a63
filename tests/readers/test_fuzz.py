"""Whatever the bytes, a reader gives a result or one of mqtl's own errors."""

from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mqtl import MqtlError, read_genotypes, read_map, read_pedigree
from mqtl.readers.records import read_records
from mqtl.readers.side_tables import read_breeds, read_descent, read_groups, read_variances

HERD = read_pedigree({"id": [1, 2, 3], "sire": [0, 0, 1], "dam": [0, 0, 2]})
_records = partial(read_records, trait="y", fixed=["herd"], covariates=[])
SAMPLES = {
    "pedigree.csv": (read_pedigree, b"id,sire,dam\n1,0,0\n2,0,0\n3,1,2\n"),
    "families.fam": (read_pedigree, b"a 1 0 0 1 -9\nb 1 0 0 2 -9\nb 3 1 0 1 -9\n"),
    "calls.csv": (read_genotypes, b"id,M,N\n1,1/2,AG\n2,0/0,A|A\n"),
    "alleles.csv": (read_genotypes, b"id M_1 M_2\n1 120 124\n2 0 0\n"),
    "long.csv": (read_genotypes, b"id;marker;call\n1;M;0\n2;M;2\n"),
    "text.ped": (read_genotypes, b"a 1 0 0 1 -9 A G\na 2 0 0 1 -9 0 0\n"),
    "rows.csv": (read_genotypes, b"marker,chr,pos,a,b\nM,1,5,A,H\nN,1,9,B,-\n"),
    "cross.csv": (read_genotypes, b"id,M,N\n,1,X\n,0,2.5\na,A,H\nb,B,C\n"),
    "turned.csv": (read_genotypes, b"id,,,a,b\nM,1,0,A,H\nN,X,2.5,B,C\n"),
    "report.txt": (read_genotypes, b"[Header]\nNum\t2\n[Data]\n\ta\tb\nM\tAB|1\tAA|0.5\n"),
    "packed.txt": (read_genotypes, b"a  01250\nbb 21100\nc  00121\n"),
    "x.raw": (read_genotypes, b"FID IID PAT MAT SEX PHENOTYPE M_A\nf a 0 0 1 -9 2\n"),
    "x.traw": (read_genotypes, b"CHR SNP (C)M POS COUNTED ALT f_a\n1 M 0 5 A G 1\n"),
    "headed.csv": (read_pedigree, b"family,id,sire,dam\na,1,0,0\nb,1,0,0\nb,2,1,0\n"),
    "records.csv": (_records, b"FID,IID,y,herd\na,1,2.5,x\nb,1,-9,-9\nb,2,3,None\n"),
    "merlin.txt": (read_map, b"1 M 2.5 3 2\n1 N 5 7 3\n"),
    "blupf90.txt": (read_map, b"1 1 10 M\n2 1 20 N\n3 2 5 O\n"),
    "cross_map.csv": (read_map, b"id,M,N\n,1,X\n,0,2.5\na,A,H\n"),
    "zeros.map": (read_map, b"1 M 15 1000\n1 N 0 2000\n1 O 30 0\n2 P 0 70\n"),
    "map.csv": (read_map, b"marker,chr,cM\nM,1,0.5\nN,X,2\n"),
    "plink.map": (read_map, b"1 M 0.01 1000000\n1 N 0.02 2000000\n"),
    "descent.csv": (partial(read_descent, pedigree=HERD), b"id,paternal,maternal\n3,0.5,1\n"),
    "groups.csv": (partial(read_groups, pedigree=HERD), b"id,sire_group,dam_group\n1,a,2\n"),
    "breeds.csv": (partial(read_breeds, pedigree=HERD), b"id,A,B\n1,3/8,5/8\n2,100%,0\n"),
    "variances.csv": (read_variances, b"breed1,breed2,variance\nA,A,1\nA,B,2.5\n"),
}
PIECES = [bytes([x]) for x in b",;\t \"'\n\r#/|.-0123=%\0\x1a\xe9"]
PIECES += [b"", b"NA", b"id", b"e+99", b"\xef\xbb\xbf", b"sep=", b"9" * 400, "²".encode()]
EDITS = st.tuples(st.integers(0, 50), st.integers(0, 8), st.sampled_from(PIECES))


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=60)
@given(edits=st.lists(EDITS, max_size=4))
def test_damaged_files(tmp_path_factory, name, edits):
    reader, data = SAMPLES[name]
    for start, length, piece in edits:
        data = data[:start] + piece + data[start + length :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data)
    with suppress(*[MqtlError] if edits else []):
        reader(path)
