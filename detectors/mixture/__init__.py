"""Filippone and Sanguinetti: the information that a reading adds to a mixture of Gaussians."""
