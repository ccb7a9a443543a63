"""An option that takes one value, given twice."""

from pathlib import Path

import pytest

import mqtl
from tests.populations import PAPER


@pytest.mark.parametrize("traits", [["--trait", "milk", "--trait", "fat"], ["--trait=a"] * 3])
def test_blup_takes_one_trait(command, traits):
    model = ["--phenotypes", "y.csv", "--random", "a.h5=1", "--residual", 1]
    assert "takes one trait" in command("blup", *model, *traits, "-o", "v.csv", status=2).stderr


def test_any_other_option_warns_whichever_way_it_is_spelled(command):
    done = command("build-ginv", *PAPER, "-q", "-o", "first.h5", "--output=last.h5")
    assert done.stderr == (
        "warning: --output was given twice, but takes one value. The last is used: last.h5.\n"
    )
    assert [path.name for path in Path().iterdir()] == ["last.h5"]


def test_flags_and_lists_may_be_repeated(command):
    repeats = ["-q", "-q", "--unknown", "x", "--unknown", "y"]
    assert command("build-ginv", *PAPER, *repeats, "-o", "g.h5").stderr == ""


def test_a_list_where_one_name_belongs(command):
    command("build-ginv", *PAPER, "-o", "g.h5")
    with pytest.raises(mqtl.UsageError, match="matrix takes one name"):
        mqtl.load("g.h5", ["M1"])
    with pytest.raises(mqtl.UsageError, match="format takes one name"):
        mqtl.export(mqtl.load("g.h5"), "x", format=["csv", "mtx"])
