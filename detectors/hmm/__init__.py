"""Hidden regimes: a Gaussian hidden Markov model, whose changes of state are change points."""
