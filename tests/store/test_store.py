"""The HDF5 file: its layout, round trips, and damage."""

import json
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import mqtl
from mqtl.builders import steps
from mqtl.kinship.plan import Plan
from mqtl.store import nodes
from mqtl.store.description import describe
from mqtl.store.loading import verify
from tests.populations import (
    DATA,
    KINDS,
    any_kind,
    genotypes_of,
    pedigree_of,
    random_calls,
    random_parents,
    rngs,
)

RELEASED = Path(__file__).parents[1] / "format_1"


@pytest.fixture
def stored(tmp_path):
    pedigree = mqtl.read_pedigree(DATA / "paper/pedigree.csv")
    genotypes = mqtl.read_genotypes(DATA / "paper/genotypes.csv")
    mqtl.save(mqtl.build_ginv(pedigree, genotypes, 0.1), tmp_path / "g.h5")
    return tmp_path / "g.h5"


def test_layout(stored):
    with h5py.File(stored) as file:
        matrix = file["matrices/0"]
        assert (file.attrs["format"], file.attrs["format_version"]) == ("mqtl", 1)
        assert file["animals/id"].asstr()[:].tolist() == list("1234567")
        assert h5py.check_string_dtype(file["animals/id"].dtype) == ("utf-8", 1)
        assert file["animals/sire"][:].tolist() == [-1, -1, -1, 0, 2, 0, 4]
        assert file["animals/dam"].dtype == matrix["rows"].dtype == np.int32
        assert [matrix.attrs[x] for x in ("kind", "name", "min_variance")] == [
            "gametic",
            "M1",
            1e-6,
        ]
        assert matrix["inverse"].attrs["shape"].tolist() == [14, 14]
        assert matrix["inverse"].attrs["encoding-type"] == "csr_matrix"
        assert matrix["inverse/data"].fletcher32 and matrix["inverse/data"].compression is None
        assert matrix["descent"].shape == (7, 2, 4) and matrix["by_allele"][:].all()
        assert matrix["allele_names"].asstr()[:][matrix["alleles"][2] - 1].tolist() == ["1", "2"]
        provenance = json.loads(file.attrs["provenance"])
    assert [Path(x["name"]).name for x in provenance["inputs"]] == ["pedigree.csv", "genotypes.csv"]
    assert {"inbreeding", "assembly", "self-check", "write"} <= set(provenance["seconds"])


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(tmp_path, kind, compress):
    built = any_kind(kind, np.random.default_rng(4))
    mqtl.save(built, tmp_path / "first.h5", compress=compress)
    mqtl.save(mqtl.load(tmp_path / "first.h5"), tmp_path / "second.h5")
    loaded = mqtl.load(tmp_path / "second.h5", matrix=0)
    verify(tmp_path / "second.h5")
    for name in ("ids", "rows", "inbreeding", "log_det", "mendelian", "descent", "by_allele"):
        assert_array_equal(getattr(loaded, name), getattr(built, name))
    assert_array_equal(loaded.inverse.toarray(), built.inverse.toarray())
    assert_allclose(loaded.covariance(built.ids), built.covariance(built.ids), rtol=1e-12)
    assert describe(tmp_path / "first.h5").matrices == describe(tmp_path / "second.h5").matrices


@pytest.mark.parametrize(
    ("name", "last_variance"),
    [
        ("gametic", 1),
        ("map", 1),
        ("condensed", 1),
        ("additive", 1.1875),
        ("groups", 1.125),
        ("multibreed", 39.25),
    ],
)
def test_files_of_format_1_open_whole(name, last_variance):
    """These files were written by the first release. Never write them again."""
    verify(RELEASED / f"{name}.h5")
    result = mqtl.load(RELEASED / f"{name}.h5", 0)
    assert result.covariance(result.ids[-1:])[0, 0] == pytest.approx(last_variance, abs=1e-5)
    size = result.rows.max() + 1
    sign, found = np.linalg.slogdet(result.inverse.toarray()[:size, :size])
    assert (sign, -found) == (1, pytest.approx(result.log_det))


@pytest.mark.parametrize(
    ("name", "last_row"),
    [("lines", [1, 1, 1, 2]), ("additive_lines", [1, 1, 1, 2]), ("x", [1, 0.5, 1, 2])],
)
def test_files_of_format_2_open_whole(name, last_row):
    """Two founders, their offspring, and one gamete of that. Never write these files again."""
    path = RELEASED.with_name("format_2") / f"{name}.h5"
    verify(path)
    result = mqtl.load(path)
    assert result.covariance(result.ids, by_animal=True)[-1] == pytest.approx(last_row, abs=1e-5)


def test_matrices_are_chosen_by_name_or_index_and_share_their_pattern(tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "many.h5"
    parents = random_parents(rng, 20)
    genotypes = genotypes_of(*(random_calls(rng, parents, 3) for _ in range(12)))
    mqtl.save(mqtl.iter_ginv(pedigree_of(parents), genotypes, 0.1, markers=genotypes.markers), path)
    assert (mqtl.load(path, 10).name, mqtl.load(path, "M2").name) == ("M11", "M2")
    with h5py.File(path) as file:
        assert file["matrices/0/inverse/indices"] == file["matrices/11/inverse/indices"]
        assert len(describe(path).matrices) == 12
    for wanted in (None, 12, "M13"):
        with pytest.raises(mqtl.InputError, match="12 matrices: M1, M2"):
            mqtl.load(path, wanted)


def test_a_file_holds_one_pedigree_and_unchanged_matrices(tmp_path, stored):
    g, stranger = mqtl.load(stored), mqtl.build_ainv(pedigree_of([(-1, -1)]))
    with pytest.raises(mqtl.UsageError, match="share one pedigree"):
        mqtl.save([g, stranger], tmp_path / "x.h5")
    mqtl.save([g, mqtl.build_ainv(g.pedigree)], tmp_path / "x.h5")
    g.inverse.data *= 2
    with pytest.raises(mqtl.UsageError, match="changed after it was built"):
        mqtl.save(g, tmp_path / "x.h5")
    assert mqtl.load(tmp_path / "x.h5", "additive").inbreeding[5] == 0.25


@given(rngs)
def test_hdf5_accepts_our_own_fletcher_checksums(tmp_path_factory, rng):
    path, nodes_chunk = tmp_path_factory.mktemp("sums") / "x.h5", nodes._CHUNK_BYTES
    fill = rng.choice([0, 255, -1])
    array = rng.integers(0, 256, (rng.integers(1, 30_000), 3)).astype(np.uint8)
    array[: len(array) * (fill >= 0)] = max(fill, 0)
    nodes._CHUNK_BYTES = int(rng.integers(100, 20_000))
    try:
        with h5py.File(path, "w") as file:
            nodes.write(file, "x", array, compress=False)
    finally:
        nodes._CHUNK_BYTES = nodes_chunk
    with h5py.File(path) as file:
        assert_array_equal(file["x"][:], array)


def overwrite(name, index, value, forge=False):
    def alter(file):
        dataset = file[name]
        dataset[index] = value
        if forge:
            dataset.attrs["crc32"] = zlib.crc32(dataset[:].tobytes())

    return alter


def relink(name, make):
    def alter(file):
        values = file[name][:]
        del file[name]
        make(file, name, values)

    return alter


def external_data(file, name, values):
    outside = [(f"{file.filename}.raw", 0, values.nbytes)]
    file.create_dataset(name, data=values, external=outside)


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda f: f.attrs.modify("format_version", 3), "format version 3, newer"),
        (lambda f: f.attrs.pop("format"), "not one that mqtl wrote"),
        (lambda f: f["matrices/0"].attrs.modify("log_det", 1.0), "do not match their digest"),
        (lambda f: f.pop("matrices/0"), "do not match their digest"),
        (lambda f: f.pop("animals"), "/animals is missing"),
        (overwrite("matrices/0/inverse/data", 3, 7.0), "data does not match its checksum"),
        (overwrite("animals/id", 3, b"9"), "id does not match its checksum"),
        (overwrite("matrices/0/inverse/indices", 3, 14, forge=True), "index out of range"),
        (overwrite("matrices/0/inverse/indptr", 3, 0, forge=True), "indptr does not run"),
        (overwrite("matrices/0/rows", (1, 1), 9, forge=True), "not numbered in order"),
        (overwrite("animals/sire", 3, 5, forge=True), "parents do not come before"),
        (overwrite("animals/sire", 3, -2, forge=True), "index out of range"),
        (relink("animals/dam", lambda f, x, v: f.create_dataset(x, data=v[1:])), "wrong shape"),
        (relink("animals/dam", external_data), "links are not followed"),
        (
            relink("animals/dam", lambda f, x, v: f.update({x: h5py.ExternalLink("other.h5", x)})),
            "links are not followed",
        ),
    ],
)
def test_altered_files_are_refused(stored, alter, cause):
    with h5py.File(stored, "r+") as file:
        alter(file)
    with pytest.raises(mqtl.InputError, match=cause):
        mqtl.load(stored)


@pytest.mark.parametrize(("kept", "cause"), [(0, "empty"), (5, "cut short"), (9000, "cut short")])
def test_short_files_are_refused(stored, kept, cause):
    stored.write_bytes(stored.read_bytes()[:kept])
    with pytest.raises(mqtl.InputError, match=cause):
        describe(stored)


def test_a_flipped_bit_in_the_data_is_refused(stored):
    with h5py.File(stored) as file:
        offset = file["matrices/0/inverse/data"].id.get_chunk_info(0).byte_offset
    content = bytearray(stored.read_bytes())
    content[offset + 20] ^= 1
    stored.write_bytes(content)
    with pytest.raises(mqtl.InputError, match="data fails its checksum"):
        mqtl.load(stored)


@pytest.mark.parametrize(
    ("name", "index", "value", "cause"),
    [
        ("inverse/data", 0, 3.0, "disagrees with its factors"),
        ("descent", (6, 1, 3), 0.89, "disagrees with its factors"),
        ("inbreeding", 6, 0.1036, "animal 7 its own variance"),
    ],
)
def test_verify_finds_errors_that_checksums_cannot(stored, name, index, value, cause):
    with h5py.File(stored, "r+") as file:
        overwrite(f"matrices/0/{name}", index, value, forge=True)(file)
    with pytest.raises(mqtl.InputError, match=cause):
        verify(stored)


def test_a_build_fails_on_a_planted_error_in_the_inverse(monkeypatch):
    def assemble(*arguments, right=steps.assemble):
        inverse = right(*arguments)
        inverse.data[-2] += 1e-6
        return inverse

    monkeypatch.setattr(steps, "assemble", assemble)
    with pytest.raises(mqtl.MqtlError, match="failed its self-check: the inverse disagrees"):
        any_kind("gametic", np.random.default_rng(1))


@pytest.mark.parametrize("kind", ["gametic", "additive"])
def test_a_build_fails_on_a_planted_error_in_d(monkeypatch, kind):
    def planted(*arguments, right=Plan.inbreeding_and_mendelian):
        own, mendelian = right(*arguments)
        mendelian[0] *= 1.00001
        return own, mendelian

    monkeypatch.setattr(Plan, "inbreeding_and_mendelian", planted)
    with pytest.raises(mqtl.MqtlError, match="its own variance"):
        any_kind(kind, np.random.default_rng(1))


def test_no_flipped_bit_in_the_heap_of_text_hangs_or_passes(stored):
    whole, expected = stored.read_bytes(), describe(stored)
    heap, refused = whole.index(b"GCOL"), 0
    for offset in range(heap, heap + 400):
        stored.write_bytes(whole[:offset] + bytes([whole[offset] ^ 8]) + whole[offset + 1 :])
        try:
            assert describe(stored) == expected
        except mqtl.InputError:
            refused += 1
    assert refused > 200


def test_the_files_that_a_matrix_came_from_are_never_replaced(tmp_path):
    source = tmp_path / "herd.csv"
    source.write_text("id,sire,dam\n1,0,0\n")
    a = mqtl.build_ainv(mqtl.read_pedigree(source))
    with pytest.raises(mqtl.InputError, match="also an input"):
        mqtl.save(a, source)
    mqtl.save(a, tmp_path / "herd.h5")
    with pytest.raises(mqtl.InputError, match="also an input"):
        mqtl.export(mqtl.load(tmp_path / "herd.h5"), tmp_path / "herd", format="csv")
    assert source.read_text() == "id,sire,dam\n1,0,0\n"
