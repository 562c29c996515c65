"""What a release offered is still offered."""

import pytest
from support import ROOT
from surface import surface


@pytest.mark.parametrize("release", sorted((ROOT / "tests/releases").iterdir()), ids=lambda path: path.stem)
def test_nothing_that_a_release_offered_is_gone(release):
    assert sorted(set(release.read_text(encoding="utf-8").splitlines()) - surface()) == []
