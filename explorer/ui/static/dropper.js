// Sends dropped files and folders to Python in chunks, through FilePond, which Panel ships.
// Every message carries the item's id, since two files may have one name.

export function render({ model, el }) {
  const input = el.appendChild(Object.assign(document.createElement("input"), { type: "file", multiple: true }));
  let queue = Promise.resolve();

  async function send(id, file, progress, cancelled) {
    const total = Math.floor(file.size / model.chunk_bytes) + 1;
    for (let chunk = 1; chunk <= total && !cancelled(); chunk++) {
      const end = Math.min(chunk * model.chunk_bytes, file.size);
      const content = await file.slice((chunk - 1) * model.chunk_bytes, end).arrayBuffer();
      model.send_msg({ do: "chunk", id, name: file._relativePath || file.name, chunk, total, content });
      progress(true, end, file.size);
    }
  }

  window.FilePond.registerPlugin(window.FilePondPluginFileValidateSize);
  const pond = window.FilePond.create(input, {
    allowMultiple: true,
    credits: false,
    dropOnPage: model.whole_page,
    dropOnElement: !model.whole_page,
    itemInsertInterval: 0,
    itemInsertLocation: "after",
    maxParallelUploads: 1000, // FilePond lingers a second over each, so the queue is ours
    maxFileSize: `${model.most_megabytes}MB`,
    labelIdle: 'Drop files, a folder or a zip, or <span class="filepond--label-action">browse</span>',
    onaddfile(error, item) {
      if (error) return;
      item.setMetadata("id", item.id, true);
      model.send_msg({ do: "expect", id: item.id });
    },
    onremovefile: (error, item) => model.send_msg({ do: "remove", id: item.id }),
    server: {
      process(field, file, metadata, load, fail, progress, abort) {
        let cancelled = false;
        const forget = () => model.send_msg({ do: "remove", id: metadata.id });
        queue = queue.then(() => send(metadata.id, file, progress, () => cancelled)).then(
          () => (cancelled ? forget() : load(metadata.id)),
          () => {
            forget();
            fail("The file could not be read.");
          },
        );
        return {
          abort() {
            cancelled = true;
            abort();
          },
        };
      },
      revert(id, load) {
        model.send_msg({ do: "remove", id });
        load();
      },
    },
  });
  model.on("remove", () => pond.destroy());
}
