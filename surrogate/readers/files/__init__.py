"""Between files and rows of text. Nothing here knows what a column means."""
