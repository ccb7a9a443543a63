import sys
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import mqtl
from mqtl.plots.canvas import check_plot_path
from mqtl.plots.heat_map import heat_map
from mqtl.plots.inbreeding import inbreeding_by_generation
from mqtl.plots.information import information_along_chromosomes
from tests.every_kind import pedigree_of

SELFED = [(1, 0, 0), (2, 0, 0), (3, 1, 1), (4, 1, 2), (5, 3, 3)]


@pytest.fixture
def drawn(monkeypatch):
    """The figures that get saved."""
    figures, save = [], Figure.savefig

    def spy(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", spy)
    return figures


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_a_heat_map_shows_its_matrix_and_keeps_labels_as_text(drawn, tmp_path, suffix, start):
    matrix, path = np.eye(3) + 0.25, tmp_path / f"a.{suffix}"
    heat_map(matrix, ["$x$", r"$\bad{$", "a\n\x1b<b>"], "$^$", path)
    assert path.read_bytes().startswith(start) and list(tmp_path.iterdir()) == [path]
    axes = drawn[0].axes[0]
    assert (axes.images[0].get_array() == matrix).all()
    labels = axes.get_yticklabels()
    assert [label.get_text() for label in labels] == ["$x$", r"$\bad{$", r"a\n\x1b<b>"]
    assert not any(label.get_parse_math() for label in labels)


def test_a_large_heat_map_is_averaged_over_blocks(drawn, tmp_path, monkeypatch):
    monkeypatch.setattr("mqtl.plots.heat_map._MOST_CELLS", 2)
    heat_map(np.eye(3), "abc", "", tmp_path / "a.png")
    assert drawn[0].axes[0].images[0].get_array().tolist() == [[0.5, 0], [0, 1]]


def test_inbreeding_is_summarized_by_generation(drawn, tmp_path):
    inbreeding_by_generation(mqtl.build_ainv(pedigree_of(SELFED)), tmp_path / "f.png")
    mean, largest = (line.get_xydata().tolist() for line in drawn[0].axes[0].lines)
    assert mean == [[0, 0], [1, 0.25], [2, 0.75]] and largest == [[0, 0], [1, 0.5], [2, 0.75]]


def test_information_has_a_panel_for_each_chromosome(drawn, tmp_path):
    points = [("2", 10.0, 0.5), ("$^$", 0.0, 0.1), ("2", 0.0, 0.75), (None, None, 0.3)]
    matrices = [SimpleNamespace(chromosome=c, position_cm=p, information=i) for c, p, i in points]
    information_along_chromosomes(matrices, "g.h5", tmp_path / "i.svg")
    panels = {axes.get_title(): axes.lines[0].get_xydata().tolist() for axes in drawn[0].axes}
    assert panels == {"Chromosome 2": [[0, 0.75], [10, 0.5]], "Chromosome $^$": [[0, 0.1]]}


def test_the_command_refuses_what_it_cannot_draw(cli, tmp_path):
    mqtl.save(mqtl.build_ainv(pedigree_of(SELFED)), tmp_path / "a.png")
    assert (
        ".png, .svg or .pdf" in cli("plot", "a.png", "inbreeding", "-o", "f.jpg", status=2).stderr
    )
    assert "also an input" in cli("plot", "a.png", "inbreeding", "-o", "a.png", status=1).stderr
    assert "no position" in cli("plot", "a.png", "information", "-o", "i.png", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_a_missing_extra_names_its_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(mqtl.MqtlError, match=r"pip install.*\[plot\]"):
        check_plot_path(tmp_path / "a.png")
