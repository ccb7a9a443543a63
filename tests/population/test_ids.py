import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mqtl import InputError, read_pedigree
from mqtl.population.ids import find_ids, first_rows, near_matches, require_ids
from mqtl.support import columns
from mqtl.support.csv_output import write_csv

ANY_IDS = st.sampled_from(
    [st.integers(0, 30), st.integers(0, 10**20), st.text("01xé-", min_size=1, max_size=12)]
)
HOSTILE = ["=1+1", "'=1+1", "''@a", "'t Hof", "+31", "-x", "-5", "[red]x", "a/b", "../x", "$x$"]
HOSTILE += ['say "hi"', '"', "a,b", "a;b", "two\nlines", "cr\rx", "\x1b[31m", "# x", "#1", 'a "b']


def encoded(names):
    return np.array([name.encode() for name in names], "S")


def written(table):
    file = io.BytesIO()
    write_csv(file, table)
    return file.getvalue()


@given(ANY_IDS.flatmap(lambda ids: st.tuples(st.lists(ids.map(str)), st.lists(ids.map(str)))))
def test_matching_equals_a_plain_search(lists):
    known, wanted = lists[0], lists[1] + lists[0][::2] + ["7", "07", "x"]
    expected = [known.index(name) if name in known else -1 for name in wanted]
    assert find_ids(encoded(known), wanted).tolist() == expected
    assert first_rows(columns.from_strings(wanted)).tolist() == list(map(wanted.index, wanted))


def test_numbers_match_across_spellings_and_names_do_not():
    known = encoded(["12", "200000", "12E3", "1.10", "007", "5.0"])
    assert find_ids(known, [12, 12.0, "1.2e+01", "2e+05", 5]).tolist() == [0, 0, 0, 1, 5]
    assert find_ids(known, ["12000", "1.1", "7", "12e3", "12.000x"]).tolist() == [-1] * 5
    assert near_matches(known, ["7", "12e3", "8"]) == [("7", "007"), ("12e3", "12E3")]
    with pytest.raises(InputError, match=r"2 ids are not in the herd: 7, 8.* 7 ~ 007"):
        require_ids(known, [12, 7, 8], "the herd")


def test_numbers_are_written_in_full():
    values = np.array([0.1 + 0.2, -1e-300, np.nan, 3])
    text = written({"x": values, "=n": np.arange(-2, 2)}).decode()
    assert text == "x,'=n\n0.30000000000000004,-2\n-1e-300,-1\n,0\n3,1\n"


@given(
    st.lists(
        st.sampled_from(HOSTILE) | st.text("='\"\n,; #\t-a", max_size=5).map("{}z".format),
        min_size=1,
    )
)
def test_hostile_ids_are_defused_and_read_back(tmp_path_factory, names):
    names = list(dict.fromkeys(name.strip() for name in names))
    data = written(
        {"id": encoded(names), "sire": np.array(["0", *names[:-1]]), "dam": [0] * len(names)}
    )
    for row in csv.reader(io.StringIO(data.decode(), newline="")):
        assert row[0] == "-5" or row[0][0] not in "=+-@"
    path = tmp_path_factory.getbasetemp() / "hostile.csv"
    path.write_bytes(data)
    pedigree = read_pedigree(path)
    assert pedigree.ids.tolist() == names
    assert pedigree.sire.tolist() == list(range(-1, len(names) - 1))


def test_ids_that_look_like_comments_are_read_back(tmp_path):
    names = ["##z", "# z", "#z", "```z"]
    data = written({"id": encoded(names), "sire": [0] * 4, "dam": [0] * 4})
    (tmp_path / "p.csv").write_bytes(data)
    assert read_pedigree(tmp_path / "p.csv").ids.tolist() == names


def test_a_row_that_is_taken_for_a_comment_is_reported(tmp_path, caplog):
    (tmp_path / "p.csv").write_text("id,sire,dam\n1,0,0\n##z,0,0\n# A remark\n3,1,0\n")
    assert read_pedigree(tmp_path / "p.csv").ids.tolist() == ["1", "3"]
    assert "skipped 1 comment as wide as a row (line 3)" in caplog.text


def test_a_terminal_gets_no_control_characters():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    write_csv(terminal := Terminal(), {"id": encoded(["\x1b[2J\n"])}, header=False)
    assert terminal.getvalue() == b"\\x1b[2J\\n\n"
