"""The steps that a reading passes through, one to a file. None imports another, and none does I/O."""
