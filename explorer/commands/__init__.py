"""The flags of ``bci-explorer``, and what each of its commands does."""
