"""What is stored of a series, and when."""
