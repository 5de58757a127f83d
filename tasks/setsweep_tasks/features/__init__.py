"""What is computed once for each feature."""
