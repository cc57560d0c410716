// Receives what `Messenger.post` in component.py sends, by either of its two routes.

/** Calls `receive({ channel, text })` for each message, in the order that they were sent. */
export function listen(model, receive) {
  model.on("msg:custom", receive);
  let lastNumber = 0;
  model.on("newest", () => {
    const unseen = Object.values(model.newest).filter(({ number }) => number > lastNumber);
    for (const message of unseen.toSorted((a, b) => a.number - b.number)) {
      lastNumber = message.number;
      receive(message);
    }
  });
}
