import numpy as np
import pytest

from isopleth.core import WGS84, DataError, Samples

from support.data import Recorder

XY = [(0, 0), (5, 1), (0, 0), (2, 7), (0, 0), (9, 9)]


@pytest.mark.parametrize(("rule", "merged"), [("mean", 4.0), ("median", 2.0)])
def test_coincident_samples_are_merged_and_blanks_skipped(rule, merged):
    log = Recorder()
    samples = Samples(XY, [1, 5, 2, 6, 9, np.nan], duplicates=rule, feedback=log)
    assert dict(zip(samples.rows, samples.values)) == {0: merged, 1: 5, 3: 6}
    assert "Skipped 1" in log.notes
    assert "Merged 3 coincident samples into 1" in log.notes


def test_duplicates_can_be_refused():
    with pytest.raises(DataError, match=r"3 samples coincide at \(0, 0\)"):
        Samples(XY, range(6), duplicates="refuse")


def test_both_names_of_the_antimeridian_are_one_place():
    samples = Samples([(180, 10), (-180, 10), (179, 11), (-178, 9), (178, 8)], [1, 3, 0, 0, 0], ellipsoid=WGS84)
    assert sorted(samples.values) == [0, 0, 0, 2]
