"""Turn any column of times or counts into sample times and gaps. Tables, label files, XDF and streams all use this."""
