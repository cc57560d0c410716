"""Find, unpack and pair the files that the user names, and open them as Recordings."""
