"""Filippone and Sanguinetti: the information that a reading adds to an autoregression."""
