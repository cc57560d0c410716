// Hands a file to the browser to save.
import { el } from "./dom.js";

const DOWNLOAD_LIFETIME = 60_000; // milliseconds for which the browser may still be reading the file

/** Have the browser save `content`, which is text or bytes, under this name. */
export function saveToDisk(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_LIFETIME);
}
