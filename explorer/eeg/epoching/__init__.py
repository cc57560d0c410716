"""Cut Recordings into trials that share their classes, channels, sampling rate and unit."""
