// Reads a pack of scenes, which export/packing.py writes and describes.
// A pack is unzipped once, and each array is decoded only when a slider reaches it.
import { bytesOf } from "./dom.js";

const INDEX_LENGTH_BYTES = 4;

/** Returns the number that the 16 bits of a float16 stand for. Packs hold no infinity and no NaN. */
function float16Value(bits) {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 0) return sign * fraction * 2 ** -24;
  return sign * (1024 + fraction) * 2 ** (exponent - 25);
}

/** Undoes `_delta_encode`: sums the differences down each column, and returns the values row by row. */
function readFloat16Array(bytes, [offset, nRows, size]) {
  const values = new Float32Array(size);
  const nColumns = size / nRows;
  for (let column = 0; column < nColumns; column++) {
    let bits = 0;
    for (let row = 0; row < nRows; row++) {
      const lowByteAt = offset + column * nRows + row;
      bits = (bits + bytes[lowByteAt] + 256 * bytes[lowByteAt + size]) & 0xffff;
      values[row * nColumns + column] = float16Value(bits);
    }
  }
  return values;
}

function readByteArray(bytes, [offset, , size]) {
  return bytes.subarray(offset, offset + size);
}

/** Returns the pack's `index`, and `withArrays`, which copies any part of that with arrays in place of its pointers. */
export async function unpack(text) {
  const stream = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const buffer = await new Response(stream).arrayBuffer();
  const indexLength = new DataView(buffer).getUint32(0, true);
  const index = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, INDEX_LENGTH_BYTES, indexLength)));
  const arrayBytes = new Uint8Array(buffer, INDEX_LENGTH_BYTES + indexLength);

  function withArrays(part) {
    if (!part || typeof part !== "object") return part;
    if (Array.isArray(part)) return part.map(withArrays);
    if (Array.isArray(part.halves)) return readFloat16Array(arrayBytes, part.halves);
    if (Array.isArray(part.bytes)) return readByteArray(arrayBytes, part.bytes);
    return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, withArrays(value)]));
  }
  return { index, withArrays };
}
