"""The commands of ``bci-explorer``. Each has a module with a ``main(arguments)``, and ``parser`` defines their flags.

Results go to stdout. Notices go to stderr through ``console.notify``, which spells their options as flags.
"""
