// Keeps a student's first answers, met goals and name in the browser's storage.
// Each record is an item of its own, and is read anew each time, so two tabs cannot undo each other's work.

const PROGRESS_PREFIX = "bci-drift-explorer lessons 1 ";
const STUDENT_ITEM = `${PROGRESS_PREFIX}student`;

const isPlainRecord = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const entriesInOrder = (table) => Object.entries(table ?? {}).toSorted(([a], [b]) => (a < b ? -1 : 1));

/** Return an item's name. It spells out what was asked, so a changed question or lesson starts with no record. */
function progressItem(lesson, ...asked) {
  return PROGRESS_PREFIX + JSON.stringify([lesson.key, lesson.claim, entriesInOrder(lesson.settings), ...asked]);
}

const questionItem = (lesson, { ask, choices, answer }) => progressItem(lesson, "question", ask, choices, answer);
const goalItem = (lesson, { ask, below, above }) => progressItem(lesson, "goal", ask, entriesInOrder(below), entriesInOrder(above));

export class LessonProgress {
  /** `changedElsewhere` is called when another tab changes the storage. */
  constructor(changedElsewhere) {
    /** Records that the browser would not store, by item. They last until the page is closed. */
    this.unsaved = new Map();
    window.addEventListener("storage", changedElsewhere);
    this.release = () => window.removeEventListener("storage", changedElsewhere);
  }

  read(item) {
    if (this.unsaved.has(item)) return this.unsaved.get(item);
    try {
      return JSON.parse(localStorage.getItem(item));
    } catch {
      return null; // there is no storage, or the item is damaged
    }
  }

  write(item, record) {
    try {
      localStorage.setItem(item, JSON.stringify(record));
      this.unsaved.delete(item);
    } catch {
      this.unsaved.set(item, record);
    }
  }

  /** Forget everything, of all lessons that this browser has opened from this address. */
  clear() {
    this.unsaved.clear();
    try {
      const items = Object.keys(localStorage).filter((item) => item.startsWith(PROGRESS_PREFIX));
      for (const item of items) localStorage.removeItem(item);
    } catch {
      // Without storage, there is nothing more to forget.
    }
  }

  get student() {
    const name = this.read(STUDENT_ITEM);
    return typeof name === "string" ? name : "";
  }

  set student(name) {
    this.write(STUDENT_ITEM, name);
  }

  /** Return `{ answer, sawResultFirst }`. The answer is the first choice that was made, or null. */
  answerTo(lesson, question) {
    const record = this.read(questionItem(lesson, question));
    return {
      answer: question.choices.includes(record?.answer) ? record.answer : null,
      sawResultFirst: record?.sawResultFirst === true,
    };
  }

  unanswered(lesson) {
    return lesson.questions.filter((question) => this.answerTo(lesson, question).answer === null);
  }

  /** Record an answer, unless there is one already. */
  noteAnswer(lesson, question, answer, resultIsOnShow) {
    const before = this.answerTo(lesson, question);
    if (before.answer !== null) return;
    this.write(questionItem(lesson, question), { answer, sawResultFirst: before.sawResultFirst || resultIsOnShow });
  }

  /** Record that the result was seen before any question that is still open. */
  noteResultSeen(lesson) {
    for (const question of this.unanswered(lesson)) {
      this.write(questionItem(lesson, question), { answer: null, sawResultFirst: true });
    }
  }

  /** Return the `{ settings, errors }` that first met a goal, or null. */
  solutionOf(lesson, goal) {
    const { settings, errors } = this.read(goalItem(lesson, goal)) ?? {};
    return isPlainRecord(settings) && isPlainRecord(errors) ? { settings, errors } : null;
  }

  /** Record what met a goal, unless it has been met before. */
  noteSolution(lesson, goal, solution) {
    if (!this.solutionOf(lesson, goal)) this.write(goalItem(lesson, goal), solution);
  }

  /** Return "done", "started" or "not started", or "" for a lesson that has no question and no goal. */
  statusOf(lesson) {
    const total = lesson.questions.length + lesson.goals.length;
    if (!total) return "";
    const nAnswered = lesson.questions.length - this.unanswered(lesson).length;
    const nMet = lesson.goals.filter((goal) => this.solutionOf(lesson, goal)).length;
    if (nAnswered + nMet === total) return "done";
    return nAnswered + nMet ? "started" : "not started";
  }
}
