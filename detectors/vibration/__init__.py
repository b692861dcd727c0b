"""Vibration waveforms: their spectra, the figures that sum them up, and the signs of a failing bearing."""
