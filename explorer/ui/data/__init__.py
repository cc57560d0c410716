"""The Your data view: from dropped files to scores and a Dataset."""
