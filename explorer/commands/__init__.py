"""The flags of ``bci-explorer``, and a module for each command. Results go to stdout and notices to stderr."""
