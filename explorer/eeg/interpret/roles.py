"""Give each series its role, whatever container it came from.

1. ``assign_by_name`` obeys the user's ``roles``, and then recognises usual names such as "Time (ms)" or "trial_no".
2. ``label_choice`` finds the labels among the rest.
3. ``assign_data`` takes what is left of a table's numbers for its channels or features.
4. ``explain_the_rest`` gives a reason for every other series, and a notice for any that could change the answer.
"""

import re
from collections.abc import Sequence

import numpy as np

from explorer.checks import InputError
from explorer.eeg import devices
from explorer.eeg.channels import is_electrode, standard_name
from explorer.eeg.interpret.series import Series, is_row_number, with_role
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.inventory import AS_ASKED, BY_NAME, Role
from explorer.eeg.read_options import OptionTracker
from explorer.notices import Notice, format_list

MAX_VISITS_OF_A_PERSON = 3  # blocks of rows, on average
MIN_LABEL_CHANGES_OF_A_PERSON = 4  # a block of rows with fewer may be a single trial, with its phases

# The patterns are matched against a name without its case, spaces and punctuation.
_NUMBER = r"(index|idx|id|no|nr|number|num)"
_PERSON = r"(subject|subj|sub|participant|patient|person|user|volunteer|proband)"
_ROLE_BY_NAME: dict[Role, str] = {
    # Such as "t", "Time (ms)", "lsl_timestamp" or OpenViBE's "Time:512Hz"
    "time": r"(original|lsl|unix|sample|device)?(times?|timestamps?|t|datetime)"
    r"(s|ms|us|sec|seconds|unix|formatted|\d+hz)?",
    "trial": rf"(trial|epoch){_NUMBER}?",
    "run": rf"(run|session|block)(s|{_NUMBER})?",
    "person": rf"{_PERSON}(s|names?|code|{_NUMBER}s?)?|pid",
    "counter": rf"(sample|row){_NUMBER}?|{_NUMBER}|unnamed\d+",  # pandas calls its index "Unnamed: 0"
    "ignore": r"set|date|onset",
}
# These mean more in a table of events. Elsewhere they may well be features.
_ROLE_IN_EVENTS: dict[Role, str] = {
    "time": r"(cue|onset|event|marker|lsl|unix)?(onset|time|timestamp|datetime|start)(s|sec|seconds|ms)?"
    r"|(cue|onset|event)?samples?(index)?|e?pos(itions?)?|latenc(y|ies)",
    "duration": r"e?dur(ations?)?",
    "ignore": r"end|offset",
}
# A name of classes is preferred to a name of markers.
_CLASS_NAME = re.compile(r"(class|true)?labels?|class(es)?|(true)?y|targets?|klasse|classe")
_MARKER_NAME = re.compile(
    r"markers?(\d|channel|value)?|events?|trig(ger)?s?|stim(ulus)?|sti\d*|cue|condition|direction|hand|task"
    r"|annotations?|event(id|code|type)|trialtype"
)
EVENT_LABEL_RANK = 2  # what label_rank returns for the names below, which only tables of events use
_EVENT_LABEL_NAME = re.compile(r"value|e?typ|types?|codes?|description")
_FAULT_WORDS = re.compile("artifact|artefact|reject|valid|bad")
_NAMES_A_PERSON = re.compile(rf"{_PERSON}[\W_]*\d+", re.I)  # the start of "sub-01" or "sub-01_run-2.edf"
_OCCASION_WORDS = re.compile("feedback|cond|day|date|week|visit|phase|run|sess|block|file|record")


def role_of_name(key: str, rows: str | None) -> Role | None:
    """Return the role that a name shows, if any. ``rows`` is "samples", "trials", "events" or None if unknown.

    >>> role_of_name("patientid", "trials"), role_of_name("latency", "events"), role_of_name("latency", "trials")
    ('person', 'time', None)
    """
    tables = (_ROLE_IN_EVENTS, _ROLE_BY_NAME) if rows == "events" else (_ROLE_BY_NAME,)
    return next((role for table in tables for role, pattern in table.items() if re.fullmatch(pattern, key)), None)


def label_rank(key: str, rows: str | None) -> int | None:
    """Return 0 for a usual name of classes, 1 for one of markers, 2 for one that only events use, or else None."""
    patterns = [_CLASS_NAME, _MARKER_NAME]
    if rows == "events":
        patterns.append(_EVENT_LABEL_NAME)
    return next((rank for rank, pattern in enumerate(patterns) if pattern.fullmatch(key)), None)


def marks_faults(series: Series) -> bool:
    """Return whether a series seems, by its name, to flag bad trials."""
    return bool(_FAULT_WORDS.search(series.key))


def assign_by_name(table: Sequence[Series], options: OptionTracker, rows: str | None) -> None:
    """Give the series the roles that the user asks for, or else those that their names show."""
    asked = options.given_roles([series.title for series in table])
    for i, series in enumerate(table):
        if i in asked:
            # Only among samples can one series time the labels of another.
            series.assign("ignore" if asked[i] == "cue" and rows in ("trials", "events") else asked[i], AS_ASKED)
    has_chosen_time = "time" in asked.values()
    for series in with_role(table, "undecided"):
        role = role_of_name(series.key, rows)
        if _says_train_and_test(series):
            series.assign("split", "It says which rows are for training and which for testing.")
        elif role == "time" and has_chosen_time:
            series.assign("ignore", "You chose other times.")
        elif role == "person" and not _could_be_people(series):
            continue
        elif role == "ignore":
            series.assign(role, "By its name, it is no measurement.")
        elif role:
            series.assign(role, BY_NAME)
        elif label_rank(series.key, rows) is None and _values_name_people(series):
            series.assign("person", "Its values name people.")


def _values_name_people(series: Series) -> bool:
    return series.n_distinct > 1 and all(map(_NAMES_A_PERSON.match, series.first_values)) and len(_people(series)) > 1


def _could_be_people(series: Series) -> bool:
    """Return whether a series with a person's name lists people. "user" or "sub" may also be a measurement's name."""
    if series.key.startswith(("subj", "part", "pati")):
        return True
    return not series.has_fractions and len(series.changes) <= MAX_VISITS_OF_A_PERSON * series.n_distinct


def _people(series: Series) -> set[str]:
    """Return the people that a series names. "sub-01_run-1" and "sub-01_run-2" are one."""
    return {match[0] if (match := _NAMES_A_PERSON.match(label)) else label for label in series.labels[1:]}


def _says_train_and_test(series: Series) -> bool:
    return series.n_distinct == 2 and set(map(train_or_test, series.first_values)) == {"train", "test"}


def assign_data(table: Sequence[Series], options: OptionTracker) -> None:
    """Take the columns of numbers that have no role yet for channels or features."""
    for series in with_role(table, "undecided", "data"):
        if series.kind != "column":
            continue
        if series.numbers is None:
            series.refuse_stray_words()
            _refuse_long_format(series)
            if series.role == "data":
                raise InputError(f"{series.title} holds text, so it cannot be data.", option="roles")
        elif series.role == "data":
            continue
        elif series.n_distinct == 0:
            series.assign("ignore", "It is empty.")
        elif is_row_number(series.numbers, is_first=series is table[0]):
            series.assign("counter", "It numbers the rows.")
        elif series.key == "y" or label_rank(series.key, None) is None:  # a bare "y" may be a coordinate
            series.assign("data", "It holds numbers, and has no other role.")


def _refuse_long_format(series: Series) -> None:
    """Raise if a column of text lists electrodes. The values of all channels then share one other column."""
    lists_electrodes = series.n_distinct > 1 and all(is_electrode(standard_name(v)) for v in series.first_values)
    # The header must agree, because class names such as C1 and C2 can look like electrodes.
    if lists_electrodes and series.key.startswith(("ch", "electrode", "sensor", "column")):
        raise InputError(
            f"Its column {series.title} holds channel names, so each row holds only one channel. Save it with a "
            "column for each channel; from MNE, that is to_data_frame() without long_format."
        )


def drop_copies_of_labels(table: Sequence[Series], labels: Series, options: OptionTracker) -> None:
    """Leave out any data that repeat the labels, since they would give the answer away."""
    for series in with_role(table, "data"):
        if series.follows(labels):
            series.assign("ignore", "It is a copy of the labels.")
            options.notices.append(Notice(f"Left out {series.title}: it is a copy of the labels.", "left_out"))


def refuse_several_people(table: Sequence[Series], options: OptionTracker) -> None:
    """Raise if a series tells people apart, in one file or across trial files. That would pass for drift."""
    for series in with_role(table, "person"):
        people = options.people.setdefault(series.title, set())
        people |= _people(series)
        if len(people) > 1:
            raise InputError(
                f"Its {series.kind} {series.title} holds {len(people)} subjects. Save one subject to a file. "
                "Or, to pool them all the same, ignore it.",
                option="roles",
                value=f"{series.title}=ignore",
            )


def explain_the_rest(table: Sequence[Series], labels: Series | None, options: OptionTracker) -> None:
    """Say why each series that still has no role is not used. Add a notice if it could have changed the answer."""
    rivals = []
    for series in with_role(table, "undecided", "data", "counter"):
        if labels and _may_separate_people(series, labels):
            message = (
                f"{series.title} divides the trials into {series.n_distinct} blocks ({series.preview}). They are read "
                "as one person's. If they are different people, save each to a file of their own."
            )
            options.notices.append(Notice(message, "warning"))
        if marks_faults(series) and series.could_be_classes:
            message = f"{series.title} may flag bad trials, which are used all the same. To drop one, remove its label."
            options.notices.append(Notice(message, "warning"))
        if series.role != "undecided":
            continue
        if series.n_distinct < 2:
            series.assign("ignore", "It has only one value." if series.n_distinct else "It is empty.")
        elif marks_faults(series):
            series.assign("ignore", "It may flag bad trials, but it is not known which value means bad.")
        elif labels and series.follows(labels):
            series.assign("ignore", "It is a copy of the labels.")
        elif labels and series.could_be_classes and not (series.has_fractions or devices.NOT_EEG.search(series.header)):
            series.assign("ignore", f"It could hold classes too, but the labels are from {labels.title}.")
            rivals.append(f"{series.title} ({series.preview})")
        else:
            series.assign("ignore", "It is neither data nor the labels.")
    if labels and rivals:
        message = f"The labels are from {labels.title}. They could also be in {format_list(rivals, 6)}."
        options.notices.append(Notice(message, "assumed", option="label_name"))


def _may_separate_people(series: Series, labels: Series) -> bool:
    """Return whether a named series has each of its few values in one block of rows, with both classes in each."""
    is_explained = _OCCASION_WORDS.search(series.key) or label_rank(series.key, None) is not None
    if not series.header or is_explained or devices.NOT_EEG.search(series.header):
        return False
    if len(series) != len(labels) or not series.could_be_classes or len(series.changes) != series.n_distinct - 1:
        return False
    blocks = np.split(labels.codes, series.changes)
    return all(np.count_nonzero(np.diff(block)) >= MIN_LABEL_CHANGES_OF_A_PERSON for block in blocks)
