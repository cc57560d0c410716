"""Compute the run that the story under "Start here" plays. static/story.js tells it."""

from collections.abc import Callable, Generator
from functools import cache, partial

from explorer.plotting.scene import encode
from explorer.ui import settings, workers
from explorer.ui.stage.runs import complete_scene, stage_run
from explorer.ui.stage.shell import Shell

# The classifier that fails, and the one that recovers. PMean is the method that takes the fewest words to explain.
STORY_METHODS = ("static", "pmean")


@cache
def story_scene() -> str:
    """Return the encoded ``Scene``. It has the trials that the app opens on, whatever the visitor has changed since."""
    values = settings.defaults() | {"methods": list(STORY_METHODS)}
    return encode(complete_scene(stage_run(values, None)))


class StorySender:
    """Sends the story's scene when a page asks for it. ``report`` takes the message if that fails."""

    def __init__(self, shell: Shell, report: Callable[[str], None]) -> None:
        self._shell = shell
        self._runner = workers.LatestJobRunner(workers.LIVE, report)

    def send(self) -> None:
        self._runner.run(_story_job(), partial(self._shell.post, "story"))


def _story_job() -> Generator[str, None, None]:
    yield story_scene()
