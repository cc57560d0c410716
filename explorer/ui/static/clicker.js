// In Present, a clicker's Page Down and Page Up step through a talk: the story, and then each lesson.

/**
 * Act on a clicker's key while the story is closed, and return whether it was one.
 * `isAtStart` says whether the page shows the view that the story ends in, and `toStart` goes back to that view.
 */
export function followClicker(event, { story, lessonPage, isAtStart, toStart }) {
  if (!["PageDown", "PageUp"].includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return false;
  event.preventDefault(); // a slider that has the focus would jump
  if (event.repeat) return true; // a key that is held down would run through the answers
  if (event.key === "PageDown") {
    if (isAtStart && !story.wasTold) story.open();
    else lessonPage.next();
  } else if (isAtStart) {
    story.open(-1);
  } else if (!lessonPage.back()) {
    story.wasTold = true;
    toStart();
  }
  return true;
}
