import numpy as np
from matplotlib.figure import Figure

import mqtl
from mqtl.matrix.relationship import Relationship, contents_of
from mqtl.plots.inbreeding import inbreeding_by_generation
from tests.populations import FOUNDER, pedigree_of


def test_the_band_holds_the_middle_90_percent(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    a = mqtl.build_ainv(pedigree_of([FOUNDER] + [(0, -1)] * 101))
    inbreeding = np.append(0, np.random.default_rng(1).permutation(101) / 100)
    inbreeding_by_generation(Relationship(contents_of(a), inbreeding), tmp_path / "f.svg")
    (band,) = figures[0].axes[0].collections
    assert {y for x, y in band.get_paths()[0].vertices if x == 1} == {0.05, 0.95}
