"""Gaussian components fitted to a window of readings, a slice at a time: what `mixture` and `hmm` share.

A mixture draws each reading's component afresh. A hidden Markov model chains it to the one before.
"""
