"""Settle which channels of a recording are EEG, whatever its format, and record why."""

from dataclasses import replace

from explorer.checks import InputError
from explorer.eeg.channels import is_electrode, may_be_eeg, unknown_channels
from explorer.eeg.inventory import AS_ASKED, Role
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.recordings import AnyRecording, Table


def with_channel_roles(recording: AnyRecording, options: OptionTracker) -> AnyRecording:
    """Return the recording with the roles that the user gives to its channels, and list each channel's role."""
    names = recording.columns
    for row, title in enumerate(options.channel_items):
        options.inventory[title].column = row
    if isinstance(recording, Table):
        return recording
    # Channels that were resampled from another stream come last, and are listed under their own names.
    titles = [*options.channel_items[: len(names)], *names[len(options.channel_items) :]]
    asked = options.given_roles(names) | options.given_roles(titles)
    unknown = unknown_channels([name for name in names if may_be_eeg(name) and name not in recording.not_eeg])
    for row, (name, title) in enumerate(zip(names, titles, strict=True)):
        item = options.inventory.add("channel", title)
        item.column = row
        if item.role in ("undecided", "data") and row in asked:
            if asked[row] not in ("data", "ignore"):
                raise InputError(f"The channel {title} can be data or ignored, but not {asked[row]}.", option="roles")
            options.inventory.assign(title, asked[row], AS_ASKED)
        elif item.role in ("undecided", "data"):
            options.inventory.assign(title, *_role_of_channel(name, name in recording.not_eeg, name in unknown))
    return replace(
        recording,
        not_eeg=recording.not_eeg | {names[row] for row, role in asked.items() if role != "data"},
        surely_eeg=frozenset(names[row] for row, role in asked.items() if role == "data"),
    )


def _role_of_channel(name: str, has_other_type: bool, is_unknown: bool) -> tuple[Role, str]:
    if not may_be_eeg(name):
        return "ignore", "By its name, it is not EEG."
    if has_other_type:
        return "ignore", "The file gives it another type or marks it as bad, or it does not change as EEG does."
    if is_electrode(name):
        return "data", "It is a standard electrode."
    if is_unknown:
        return "data", "Nothing rules it out, but unlike the others it is no standard electrode. Check that it is EEG."
    return "data", "Nothing in its name, type or values rules it out as EEG."
