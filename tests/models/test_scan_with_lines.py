"""In a single cross, inbred founders only rescale A. In a pedigree of several, they reshape it."""

from mqtl.simulation.settings import Discrete
from tests.models.test_scan import assert_equals_dense_reml, population


def test_the_polygenes_too_come_from_inbred_founders(tmp_path):
    files = population(tmp_path, Discrete(3, 3, 12, 40, inbred_founders=True))
    scan = assert_equals_dense_reml(files, {"inbred_founders": True}, ["1:30"], trait="trait")
    assert scan.table["lrt"][0] > 0
