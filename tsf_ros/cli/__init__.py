"""The `tsf` command. Its command line is the interface; these modules are internal."""
