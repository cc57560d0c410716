// The inverse of export/packing.py. A block is unzipped once, and each array is read when a slider reaches it.
import { bytesOf } from "./dom.js";

function fromHalf(bits) {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  return (bits & 0x8000 ? -1 : 1) * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

function halvesAt(bytes, [start, rows, size]) {
  const [values, columns] = [new Float32Array(size), size / rows];
  for (let column = 0, i = start; column < columns; column++) {
    for (let row = 0, bits = 0; row < rows; row++, i++) {
      bits = (bits + bytes[i] + 256 * bytes[i + size]) & 0xffff;
      values[row * columns + column] = fromHalf(bits);
    }
  }
  return values;
}

/** The block's index, and a function that gives any part of it with its arrays in place. */
export async function unpack(text) {
  const stream = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const whole = await new Response(stream).arrayBuffer();
  const length = new DataView(whole).getUint32(0, true);
  const bytes = new Uint8Array(whole, 4 + length);
  const filled = (part) => {
    if (!part || typeof part !== "object") return part;
    if (Array.isArray(part)) return part.map(filled);
    if (Array.isArray(part.halves)) return halvesAt(bytes, part.halves);
    if (Array.isArray(part.bytes)) return bytes.subarray(part.bytes[0], part.bytes[0] + part.bytes[2]);
    return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, filled(value)]));
  };
  return { index: JSON.parse(new TextDecoder().decode(new Uint8Array(whole, 4, length))), filled };
}
