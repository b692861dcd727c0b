"""Online detectors of outliers and change points. Arrays in, arrays out."""
