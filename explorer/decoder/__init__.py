"""The Decoder: a feature extractor and a method in one object, that takes signals and can be saved."""

from explorer.decoder.model import Decoder

__all__ = ["Decoder"]
