"""Turn any column of times or counts into sample times and gaps. Tables, label files, XDF and streams all use this.

Start with ``clock``, which has the idea and a glossary.

=================  ========================================================================
``time_units``     converts a column of times to seconds
``intervals``      guesses the time between samples, and finds where the clock goes back
``stalls``         tells a delay that is made up later from one that lasts
``clock``          puts those together, to give the time of each sample and the gaps
``sampling_rate``  chooses between the rates of the file, the time stamps and the user
=================  ========================================================================
"""
