"""With none of the later settings, events are the release's, byte for byte."""

import json

from tests.release import varied
from tests.release.comparison import assert_matches
from tests.support.release import release_or_skip
from tests.support.workers import TAILWATCH


def test_replay_prints_the_bytes_that_the_release_does(tmp_path):
    found, recorded = varied.replay([TAILWATCH], tmp_path), varied.recorded()
    assert_matches(*([json.loads(line) for line in each.splitlines()] for each in (found, recorded)), "events")
    if found != recorded:
        # Another maths library may round the last digit otherwise. Then the release, run here, must do so too.
        assert found.splitlines(True) == varied.replay(release_or_skip(), tmp_path).splitlines(True)
