"""Parameter files, as people save them."""
