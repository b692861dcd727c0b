"""`python -m tests.release.write_goldens` has the release write the files in golden/ again."""

import subprocess
import sys

from tests.support.release import NoReleaseError, release_program

if __name__ == "__main__":
    try:
        sys.exit(subprocess.call([*release_program("tests.release.in_release"), *release_program()]))
    except NoReleaseError as error:
        sys.exit(f"This {error}")
