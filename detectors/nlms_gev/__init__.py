"""Vrba: generalised extreme value densities of an adaptive filter's weight increments."""
