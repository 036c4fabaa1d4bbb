"""What `tsf calibrate` runs. The parser does not import it, as it is slow to load."""
