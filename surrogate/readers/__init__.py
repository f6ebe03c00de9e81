"""Users' files as people save them: from bytes to cells, and from cells to what they mean."""
