"""Learning entropy: how many of an adaptive filter's weights move far more than they lately did."""
