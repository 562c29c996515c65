"""What a release offered is still offered."""

import pytest
from support import ROOT
from surface import surface

# Ranges that have grown since, and so still hold every value that they did.
WIDENED = {"method nonlocal patch: a whole number, at least 3 and at most 8": "16"}


@pytest.mark.parametrize("release", sorted((ROOT / "tests/releases").iterdir()), ids=lambda path: path.stem)
def test_nothing_that_a_release_offered_is_gone(release):
    facts = release.read_text(encoding="utf-8").splitlines()
    facts = {f"{each.rpartition(' ')[0]} {WIDENED[each]}" if each in WIDENED else each for each in facts}
    assert sorted(facts - surface()) == []
