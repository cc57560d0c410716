// The student's answer sheet, and the way to start over. docs/teaching.md describes the file.
import { el, setText } from "./dom.js";
import { saveToDisk } from "./save-file.js";

const LONGEST_STUDENT_NAME = 100; // characters

function sheetEntry(lesson, progress) {
  const questions = lesson.questions.map((question) => {
    const { answer, sawResultFirst } = progress.answerTo(lesson, question);
    return { ask: question.ask, answer, saw_result_first: sawResultFirst };
  });
  const goals = lesson.goals.map((goal) => ({ ask: goal.ask, settings: null, errors: null, ...progress.solutionOf(lesson, goal) }));
  return { questions, goals };
}

function saveAnswerSheet(student, lessons, progress) {
  const sheet = {
    format: "bci-drift-explorer answers",
    version: 1,
    student,
    saved: new Date().toISOString(),
    lessons: Object.fromEntries(lessons.map((lesson) => [lesson.key, sheetEntry(lesson, progress)])),
  };
  // With the name in it, a class's files can go into one folder.
  const fileName = `answers-${student.replaceAll(/[^\p{L}\p{M}\p{N}]+/gu, "-")}.json`;
  saveToDisk(fileName, `${JSON.stringify(sheet, null, 2)}\n`);
}

/** Return a link that asks once more, in the page, before it calls `startOver`. */
function startOverControl(startOver) {
  function ask(isAsking) {
    link.hidden = isAsking;
    question.hidden = !isAsking;
    (isAsking ? keep : link).focus();
  }
  function erase() {
    ask(false);
    startOver();
  }
  const link = el("button", { class: "link", onclick: () => ask(true) }, "Start over");
  const keep = el("button", { onclick: () => ask(false) }, "Keep them");
  const question = el("div", { class: "caution", hidden: true },
    el("p", {}, "Erase the name, answers and goals that this browser has kept? That includes those of any other course at this address, or opened from disk."),
    el("button", { onclick: erase }, "Erase"),
    keep,
  );
  return el("div", {}, link, question);
}

/** Return the section that ends the list of lessons. Its `show` takes the lessons that belong on the sheet. */
export function answerSheetSection(progress, startOver) {
  let lessons = [];
  const name = el("input", { type: "text", autocomplete: "off", maxlength: LONGEST_STUDENT_NAME, oninput: keepName });
  const problem = el("p", { class: "name-missing", "aria-live": "polite" });
  const tally = el("p");
  const whereKept = el("p", { class: "aside" });

  function keepName() {
    progress.student = name.value;
    setText(problem, "");
  }

  function save() {
    const student = name.value.trim();
    if (student) {
      saveAnswerSheet(student, lessons, progress);
      return;
    }
    setText(problem, "Type your name first, so that your lecturer knows whose sheet it is.");
    requestAnimationFrame(() => name.focus()); // the app takes the focus after every click
  }

  const node = el("section", { class: "answer-sheet", "aria-label": "Answer sheet", tabindex: -1 },
    el("h2", {}, "Your answer sheet"),
    tally,
    el("label", {}, "Your name", name),
    problem,
    el("button", { class: "commit", onclick: save }, "Download answer sheet"),
    whereKept,
    startOverControl(startOver),
  );
  node.show = (lessonsOnSheet) => {
    lessons = lessonsOnSheet;
    node.hidden = !lessons.length;
    const nDone = lessons.filter((lesson) => progress.statusOf(lesson) === "done").length;
    setText(tally, `Lessons done: ${nDone} of ${lessons.length}. The sheet holds your first answers, and the goals that you met.`);
    setText(whereKept, progress.unsaved.size
      ? "This browser is not keeping your progress. Download the sheet before you leave."
      : "Your progress is kept in this browser, and is not sent anywhere.");
    if (name.value !== progress.student) name.value = progress.student;
  };
  return node;
}
