"""Filippone and Sanguinetti: the information that a reading adds to a Gaussian."""
