"""The normalised least-mean-squares filter whose weight increments `nlms-gev` and `learning-entropy` judge."""
