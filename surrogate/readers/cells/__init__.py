"""Between the text of one cell and its value."""
