"""Live, Lessons and Your data each keep their own settings, so that one view cannot change another's answer.

An Explorer's parameters, its link and its settings file always hold the settings of the view on show. Opening another
view puts those away here, and brings out that view's.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from explorer.registry import method_knobs
from explorer.ui import settings
from explorer.ui.settings import Lessons, Values

# Whose settings each view shows. Compare has none of its own: it studies what Live shows.
OWNER = {"live": "live", "compare": "live", "lessons": "lessons", "data": "data"}
SHARED = ("view", "study", "speed", "presenter", "pinned", "controls")  # none of these affects a result


def scoring_settings() -> list[str]:
    """The settings that Your data has of its own. While it is on show, all others are Live's."""
    return ["methods", *method_knobs(), "seed", "source_offset"]


def _pick(values: Mapping[str, Any], names: Iterable[str]) -> Values:
    return {name: values[name] for name in names if name in values}


class ViewStates:
    """The settings of the views that are not on show. Methods take ``shown``, the settings of the one that is.

    Attributes
    ----------
    view : the view on show.
    owner : whose settings it shows: "live", "lessons" or "data".
    kept : the settings of each owner as they were put away. One that has never been on show has none.
    """

    def __init__(self, shown: Values) -> None:
        self.view: str = shown["view"]
        self.owner = OWNER[self.view]
        self.kept: dict[str, Values] = {"live": shown} if self.owner == "data" else {}

    @property
    def staged(self) -> str:
        """Whose settings the stage plays. Behind Your data, it keeps Live's ready."""
        return "live" if self.owner == "data" else self.owner

    def settings_of(self, owner: str, shown: Values, lessons: Lessons) -> Values:
        if owner == self.owner:
            return shown
        kept, defaults = self.kept_with(shown), settings.defaults()
        live = defaults | kept.get("live", {})
        if owner == "live":
            values = live
        elif owner == "data":
            values = live | _pick(defaults | kept.get("data", {}), scoring_settings())
        elif "lessons" in kept:
            values = defaults | kept["lessons"]
        elif live["lesson"] != "none":  # a link may name a lesson and yet open on Live
            values = live | settings.lesson_settings(live["lesson"], lessons)
        else:
            values = live
        return values | _pick(shown, SHARED)

    def open(self, view: str, shown: Values, lessons: Lessons) -> Values:
        """Put away the settings on show, and return those of ``view``."""
        values = self.settings_of(OWNER[view], shown, lessons) | {"view": view}
        self.kept = self.kept_with(shown)
        self.view, self.owner = view, OWNER[view]
        return values

    def kept_with(self, shown: Values) -> dict[str, Values]:
        """Return ``kept`` as it would be if the settings on show were put away now."""
        if self.owner != "data":
            return self.kept | {self.owner: shown}
        live_scoring = _pick(settings.defaults() | self.kept.get("live", {}), scoring_settings())
        return self.kept | {"data": shown, "live": shown | live_scoring}

    def restore(self, saved: Mapping[str, Mapping[str, Any]], lessons: Lessons) -> None:
        """Take back what ``kept_with`` gave before the page was reloaded. The link has settled the view on show."""
        for owner in saved.keys() & set(OWNER.values()) - {self.owner}:
            values, refused = settings.merge(settings.defaults(), saved[owner], lessons=lessons)
            if values["source"] == "data":  # recordings do not survive a reload
                values["source"] = "features"
            if not refused:  # as an uploaded lesson would be, which is gone too
                self.kept[owner] = values
