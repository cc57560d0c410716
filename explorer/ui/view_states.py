"""Live, Lessons and Your data each keep their own settings, so that one view cannot change another's answer.

An Explorer's parameters, its link and its settings file always hold the settings of the view on show. Opening another
view stores those here, and brings out that view's. The three that have settings are called owners.

>>> live = settings.defaults() | {"uc": 0.3}
>>> states = ViewStates(live)
>>> your_data = states.open("data", live, settings.LESSONS)
>>> your_data["uc"], states.open("live", your_data, settings.LESSONS)["uc"]
(0.05, 0.3)
"""

from collections.abc import Iterable, Mapping

from explorer.registry import method_knobs
from explorer.ui import settings
from explorer.ui.settings import Lessons, Values

# Whose settings each view shows. Compare has none of its own: it studies what Live shows.
OWNER = {"live": "live", "compare": "live", "lessons": "lessons", "data": "data"}
SHARED = ("view", "study", "speed", "presenter", "pinned", "controls")  # none of these affects a result


def scoring_settings() -> list[str]:
    """Return the names of the settings that belong to Your data. While it is on show, all others are Live's."""
    return ["methods", *method_knobs(), "seed", "source_offset"]


def _pick(values: Values, names: Iterable[str]) -> Values:
    return {name: values[name] for name in names if name in values}


class ViewStates:
    """Stores the settings of the views that are not on show. Its methods take ``shown``, those of the one that is.

    Attributes
    ----------
    view : str
        The view on show.
    owner : str
        Whose settings that view shows: "live", "lessons" or "data".
    stored : dict
        Each owner's settings, as they were when it was left. An owner that has never been on show has none.
    """

    def __init__(self, shown: Values) -> None:
        self.view: str = shown["view"]
        self.owner = OWNER[self.view]
        self.stored: dict[str, Values] = {"live": shown} if self.owner == "data" else {}

    @property
    def stage_owner(self) -> str:
        """Whose settings the stage plays. Behind Your data, it keeps Live's ready."""
        return "live" if self.owner == "data" else self.owner

    def settings_of(self, owner: str, shown: Values, lessons: Lessons) -> Values:
        """Return the settings that ``owner`` would have if it were opened now."""
        if owner == self.owner:
            return shown
        stored = self.stored_with(shown)
        defaults = settings.defaults()
        live = defaults | stored.get("live", {})
        if owner == "live":
            values = live
        elif owner == "data":
            values = live | _pick(defaults | stored.get("data", {}), scoring_settings())
        elif "lessons" in stored:
            values = defaults | stored["lessons"]
        elif live["lesson"] != "none":  # a link may name a lesson and yet open on Live
            values = live | settings.lesson_settings(live["lesson"], lessons)
        else:
            values = live
        return values | _pick(shown, SHARED)

    def open(self, view: str, shown: Values, lessons: Lessons) -> Values:
        """Store the settings on show, and return those of ``view``."""
        values = self.settings_of(OWNER[view], shown, lessons) | {"view": view}
        self.stored = self.stored_with(shown)
        self.view = view
        self.owner = OWNER[view]
        return values

    def stored_with(self, shown: Values) -> dict[str, Values]:
        """Return ``stored`` as it would be if the settings on show were stored now."""
        if self.owner != "data":
            return self.stored | {self.owner: shown}
        # Your data shows Live's settings apart from the scoring ones, so a change to any of the others is Live's too.
        live_scoring = _pick(settings.defaults() | self.stored.get("live", {}), scoring_settings())
        return self.stored | {"data": shown, "live": shown | live_scoring}

    def restore(self, saved: Mapping[str, Values], lessons: Lessons) -> None:
        """Take back what ``stored_with`` gave before a reload, except for the view on show, which the link sets."""
        other_owners = set(OWNER.values()) - {self.owner}
        for owner in saved.keys() & other_owners:
            values, refusals = settings.merge(settings.defaults(), saved[owner], lessons=lessons)
            if values["source"] == "data":  # recordings do not survive a reload
                values["source"] = "features"
            if not refusals:  # an uploaded lesson is refused, for example, since it does not survive either
                self.stored[owner] = values
