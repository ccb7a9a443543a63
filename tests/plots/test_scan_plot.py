import numpy as np
import pytest

import mqtl
from mqtl.plots.scan import Curve, Panel, genome_scan
from tests.manual import ROOT

figures = pytest.importorskip("matplotlib.figure")


@pytest.fixture
def drawn(monkeypatch):
    saved, save = [], figures.Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(figures.Figure, "savefig", keep)
    return saved


def test_the_plot_shows_the_table_and_its_thresholds(drawn, tmp_path):
    files = [
        ROOT / f"data/tutorial/{x}.csv" for x in ("phenotypes", "pedigree", "genotypes", "map")
    ]
    scan = mqtl.scan(*files, trait="weight", every=20)
    scan.plot(tmp_path / "scan.png")
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
    above, below = drawn[0].axes
    *curves, five, one = (line for line in above.lines if len(line.get_xdata()))
    assert np.concatenate([x.get_ydata() for x in curves]) == pytest.approx(scan.table["lod"])
    assert (np.diff(np.concatenate([x.get_xdata() for x in curves])) > 0).all()
    assert [five.get_ydata()[0], one.get_ydata()[0]] == pytest.approx(scan.thresholds()["lod"])
    shown = np.concatenate([line.get_ydata() for line in below.lines])
    assert shown == pytest.approx(scan.table["information"])
    assert [label.get_text() for label in below.get_xticklabels()] == ["1", "2"]


@pytest.mark.parametrize("names", [["$x^$"], ["$x^$", "_b"], list(map(str, range(60)))])
def test_odd_names_and_single_positions_are_drawn(drawn, tmp_path, names):
    one = np.ones(1)
    curves = [Curve(name, 5 * one, one, np.nan * one, 2 * one) for name in names]
    genome_scan([Panel(r"$\bad$", curves, {0.05: 1, 0.01: np.nan}, 1.2)], tmp_path / "scan.svg")
    dots = [line for line in drawn[0].axes[0].lines if line.get_marker() == "o"]
    assert sum(len(line.get_xdata()) for line in dots) == len(names)
