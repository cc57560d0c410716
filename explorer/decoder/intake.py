"""Pickled Decoders of release 0.1 name the class ``explorer.decoder.intake.Intake``, so that name has to stay."""

from explorer.decoder.input_adapter import InputAdapter

Intake = InputAdapter
