"""From bytes to lines, rows of cells and numbers."""
