import pytest

from mqtl.builders.rehearsal import rehearse


@pytest.mark.parametrize("k", [1, 2])
def test_the_rehearsal_is_a_sound_and_silent_build(k, caplog):
    """The command line ignores its failure, which would only cost time."""
    with caplog.at_level("INFO", "mqtl"):
        assert rehearse(k).inbreeding.tolist() == [0, 0, 0, 0.25]
    assert not [record for record in caplog.records if "Compiling" not in record.getMessage()]
