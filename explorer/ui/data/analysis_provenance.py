"""Works out the command and the Python that repeat an analysis of Your data."""

from explorer.eeg.files.sources import Source
from explorer.loading import DECODER_OPTIONS, Analysis
from explorer.ui.data.examples import Example
from explorer.ui.provenance import Provenance, provenance_of_load
from explorer.ui.settings import Values


def provenance_of_analysis(
    analysis: Analysis,
    example: Example,
    calibration: list[Source],
    test: list[Source],
    labels: list[Source],
    options: Values,
) -> Provenance:
    """Return how to repeat an analysis, given the arguments that ``load`` had."""
    sources = _sources_used(analysis, calibration, test) | {"labels": labels}
    expressions: dict[str, list[str]] = {role: [] for role in sources}
    paths: dict[str, list[str]] = {role: [] for role in sources}
    for role, role_sources in sources.items():
        for source in role_sources:
            if source in example.code:
                expressions[role].append(example.code[source])
            else:
                source_paths = [path.as_posix() for path in source.addresses]
                expressions[role] += map(repr, source_paths)
                paths[role] += source_paths
    # An example has no files that a command could name.
    return provenance_of_load(expressions, options, example.preamble, None if example.code else paths, DECODER_OPTIONS)


def _sources_used(analysis: Analysis, calibration: list[Source], test: list[Source]) -> dict[str, list[Source]]:
    """Return the sources in each role, but for runs that were left out, which would be refused if code named them."""
    first, later = ([recording.source for recording in side or ()] for side in analysis.trials.recordings)
    if not {*first, *later} <= {*calibration, *test}:  # files of one trial each have been joined
        return {"calibration": calibration, "test": test}
    return {"calibration": list(dict.fromkeys(first)), "test": list(dict.fromkeys(later))}
