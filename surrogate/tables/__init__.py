"""Tables as people save them: their files and cells, apart from what a trade means."""
