// Turns what was dropped or picked into uploads. An upload is one file or one whole folder:
// { name, files }, where each of the files is { path, file } and a path starts with the folder's name.

/** What operating systems and version control leave in folders. */
const isClutter = (name) => /^(\.|__MACOSX$|thumbs\.db$|desktop\.ini$)/i.test(name);

const singleFile = (file) => ({ name: file.name, files: [{ path: file.name, file }] });

async function entriesIn(folder) {
  const reader = folder.createReader();
  const entries = [];
  for (;;) {
    // A reader gives about a hundred entries at a time, and an empty list at the end.
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return entries;
    entries.push(...batch);
  }
}

async function filesBelow(entry, path) {
  if (entry.isFile) return [{ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) }];
  const entries = (await entriesIn(entry)).filter(({ name }) => !isClutter(name));
  const lists = await Promise.all(entries.map((inner) => filesBelow(inner, `${path}/${inner.name}`)));
  return lists.flat();
}

async function wholeFolder(entry) {
  const name = `${entry.name}/`;
  try {
    return { name, files: await filesBelow(entry, entry.name) };
  } catch {
    return { name, files: [], problem: "The browser could not read this folder. Zip it, and drop the zip." };
  }
}

/** Call this during the drop event, since the browser empties `transfer` as soon as that ends. */
export function droppedUploads(transfer) {
  const items = Array.from(transfer.items).filter(({ kind }) => kind === "file");
  return Promise.all(items.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? wholeFolder(entry) : singleFile(item.getAsFile());
  }));
}

export function pickedUploads(input) {
  const files = Array.from(input.files);
  if (!input.webkitdirectory || !files.length) return files.map(singleFile);
  const all = files.map((file) => ({ path: file.webkitRelativePath, file }));
  const wanted = all.filter(({ path }) => !path.split("/").slice(1).some(isClutter));
  return [{ name: `${all[0].path.split("/")[0]}/`, files: wanted }];
}
