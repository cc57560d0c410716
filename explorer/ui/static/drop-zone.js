// The drop zone of Your data. It lists what was dropped, and sends it to Python in chunks, one file at a time.
// Every message names its files by id, since two files may have the same name.
import { el, setText } from "./dom.js";
import { droppedUploads, pickedUploads } from "./picked-files.js";

function sizeText(bytes) {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** One dropped file or folder, with its row in the list. */
class Upload {
  constructor(model, { name, files }, removed) {
    this.model = model;
    this.files = files.map((file) => ({ ...file, id: Math.random().toString(36).slice(2) }));
    this.bytes = files.reduce((sum, { file }) => sum + file.size, 0);
    this.description = name.endsWith("/") ? `${files.length} files, ${sizeText(this.bytes)}` : sizeText(this.bytes);
    this.status = el("small", {}, "Waiting…");
    const remove = () => {
      this.withdraw();
      this.node.remove();
      removed();
    };
    this.node = el("li", {},
      el("span", { class: "name", title: name }, name),
      this.status,
      el("button", { "aria-label": `Remove ${name}`, title: "Remove", onclick: remove }, "×"),
    );
  }

  tell(action) {
    if (this.files.length) this.model.send_msg({ do: action, ids: this.files.map(({ id }) => id) });
  }

  /** Stop sending, and have Python delete what it has of these files. */
  withdraw() {
    this.tell("remove");
    this.files = [];
  }

  showProblem(problem) {
    this.node.classList.add("failed");
    this.status.replaceWith(el("small", { role: "alert" }, problem));
  }

  async send() {
    const chunkBytes = this.model.chunk_bytes;
    let sentBytes = 0;
    try {
      for (const { id, path, file } of this.files) {
        const total = Math.floor(file.size / chunkBytes) + 1;
        for (let chunk = 1; chunk <= total; chunk++) {
          const content = await file.slice((chunk - 1) * chunkBytes, chunk * chunkBytes).arrayBuffer();
          if (!this.files.length) return;
          sentBytes += content.byteLength;
          this.model.send_msg({ do: "chunk", id, name: path, chunk, total, content });
          setText(this.status, `${Math.floor((100 * sentBytes) / (this.bytes || 1))}%`);
        }
      }
      setText(this.status, this.description);
    } catch {
      this.withdraw();
      this.showProblem("The browser could not read it. If it has moved or changed, drop it again.");
    }
  }
}

/** Why these files cannot be taken, if that is known before sending them. Python checks the same limits. */
function reasonToRefuse(model, files, filesHeld) {
  const tooLarge = files.find(({ file }) => file.size > model.most_megabytes * 1e6);
  if (!files.length) return "This folder has no files.";
  if (tooLarge) {
    const limit = model.most_megabytes.toLocaleString("en");
    return `${tooLarge.file.name} is over the limit of ${limit} MB. Split the recording, or drop channels.`;
  }
  if (filesHeld + files.length > model.most_files) {
    return `That makes more than ${model.most_files.toLocaleString("en")} files. Zip them, since a zip counts as one.`;
  }
  return null;
}

/** Calls `dropped` with what is dropped on `target`, and highlights `zone` while files are over it. */
function watchDrops(target, zone, dropped, signal) {
  const on = (name, act) => target.addEventListener(name, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault(); // or the browser would open the file in place of the app
    event.stopPropagation(); // or JupyterLab would refuse the drop
    zone.classList.toggle("over", name === "dragenter" || name === "dragover");
    act?.(event.dataTransfer);
  }, { signal });
  on("dragenter");
  on("dragover", (transfer) => (transfer.dropEffect = "copy"));
  on("dragleave");
  on("drop", (transfer) => droppedUploads(transfer).then(dropped));
}

export function render({ model }) {
  const uploads = new Set();
  const list = el("ul", { "aria-label": "Uploads" });
  let queue = Promise.resolve();

  function add(picked) {
    for (const { name, files, problem } of picked) {
      const filesHeld = [...uploads].reduce((sum, upload) => sum + upload.files.length, 0);
      const refusal = problem ?? reasonToRefuse(model, files, filesHeld);
      const upload = new Upload(model, { name, files: refusal ? [] : files }, () => uploads.delete(upload));
      uploads.add(upload);
      list.append(upload.node);
      if (refusal) {
        upload.showProblem(refusal);
        upload.node.scrollIntoView({ block: "nearest" });
      } else {
        upload.tell("expect");
        queue = queue.then(() => upload.send());
      }
    }
  }

  function picker(text, label, attributes) {
    const input = el("input", { type: "file", hidden: true, "aria-label": label, ...attributes });
    input.addEventListener("change", () => {
      add(pickedUploads(input));
      input.value = ""; // so that the same file can be picked again
    });
    return [el("button", { onclick: () => input.click() }, text), input];
  }

  const zone = el("div", { class: "zone" },
    el("p", {}, "Drop files, a folder or a zip"),
    el("div", { class: "pickers" },
      picker("Choose files", "Files to upload", { multiple: true }),
      picker("Choose a folder", "Folder to upload", { webkitdirectory: true }),
    ),
  );
  const node = el("div", { class: "dropper" }, zone, list);
  const listening = new AbortController();
  watchDrops(model.whole_page ? document : node, zone, add, listening.signal);
  model.on("remove", () => listening.abort());
  return node;
}
