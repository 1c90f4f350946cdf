import { isUtf8 } from 'node:buffer';
import { enumEntries, generator, HIGH, halves, int64, LOW, tagOf, uint64 } from './generated.js';
import type { Layout, Slot } from './layout.js';

/** Undefined if it declines. `text` is all of `bytes` as Latin-1, or empty. */
type Decode = (bytes: Buffer, text: string, start: number, end: number) => object | undefined;

/** Strings are cut from one copy of the whole message, which each of them may then keep alive. */
const LONGEST_SHARED_TEXT = 1024;
/** A position past the end of any message. */
const BEYOND = 2 ** 30 - 1;

/** Leaves the number in `halves`, and returns where it ends. */
function readVarint(bytes: Buffer, start: number, end: number): number {
  let low = 0;
  let high = 0;
  for (let at = start, shift = 0; at < end && shift < 70; shift += 7) {
    const byte = bytes[at++] as number;
    if (shift < 32) low |= (byte & 127) << shift;
    if (shift === 28) high = (byte & 127) >> 4;
    else if (shift > 28) high |= (byte & 127) << (shift - 32);
    if (byte < 128) {
      halves[LOW] = low;
      halves[HIGH] = high;
      return shift === 63 && byte > 1 ? BEYOND : at;
    }
  }
  return BEYOND;
}

function readString(bytes: Buffer, text: string, start: number, end: number): string | undefined {
  let seen = 0;
  if (text !== '') for (let at = start; at < end; at++) seen |= bytes[at] as number;
  if (text !== '' && seen < 128) return text.slice(start, end);
  const decoded = bytes.toString('utf8', start, end);
  return decoded.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)) ? undefined : decoded;
}

/** Source that reads one value at `p` into `item`. */
function readItem(slot: Slot, at: number): string {
  const varint = 'p = readVarint(bytes, p, end); if (p > end) return;';
  const [low, high] = [`halves[${LOW}]`, `halves[${HIGH}]`];
  const delimited = (value: string): string => `
    if (p < end && (n = bytes[p]) < 128) p++; else { ${varint} n = ${low}; if (n < 0 || ${high} !== 0) return; }
    if (n > end - p) return;
    item = ${value}; if (item === undefined) return; p += n;`;
  if (slot.nested) return delimited(`nested${at}(bytes, text, p, p + n)`);
  switch (slot.type) {
    case 'string':
      return delimited('readString(bytes, text, p, p + n)');
    case 'bytes':
      return delimited('bytes.subarray(p, p + n)');
    case 'bool':
      return 'if (p === end || (n = bytes[p++]) > 1) return; item = n === 1;';
    case 'int32':
      return `${varint} item = ${low};`;
    case 'uint32':
      return `${varint} item = ${low} >>> 0;`;
    case 'int64':
    case 'uint64':
      return `${varint} item = ${slot.type}[0];`;
    default: {
      // Of two names for one number, the last counts.
      const cases = enumEntries(slot).map(([name, number]) => `case ${number}: item = ${name}; break;`);
      return `${varint} switch (${low}) { ${cases.reverse().join(' ')} default: return; }`;
    }
  }
}

function readField(slot: Slot, at: number): string {
  const tag = tagOf(slot);
  const isNext = `p + ${tag.length} <= end && ${tag.map((byte, index) => `bytes[p + ${index}] === ${byte}`).join(' && ')}`;
  const read = `p += ${tag.length}; ${readItem(slot, at)}`;
  // An array that starts empty grows to 17 items at its first push.
  const add = `if (f${at} === undefined) f${at} = [item]; else f${at}.push(item);`;
  if (slot.label === 'repeated') return `let f${at}; while (${isNext}) { ${read} ${add} }`;
  return `let f${at}; if (${isNext}) { ${read} f${at} = item; } ${slot.label === 'required' ? 'else return;' : ''}`;
}

function sourceOf({ slots }: Layout): string {
  const fields = slots.map((_, at) => `f${at}`).join();
  const assign = (isList: boolean): string[] =>
    slots.flatMap(({ name, label }, at) => {
      if ((label === 'repeated') !== isList) return [];
      const property = `this[${JSON.stringify(name)}]`;
      return isList ? `${property} = f${at} ?? [];` : `if (f${at} !== undefined) ${property} = f${at};`;
    });
  // A constructor's objects have room for all their properties from the start. They are plain objects all the same.
  return `
    function Value(${fields}) { ${[...assign(true), ...assign(false)].join('\n')} }
    Value.prototype = Object.prototype;
    return function decode(bytes, text, p, end) {
      let n = 0, item;
      ${slots.map(readField).join('\n')}
      if (p === end) return new Value(${fields});
    };`;
}

const decoderOf = generator<Decode>(sourceOf, { readVarint, readString, halves, int64, uint64 }, () => undefined);

/** Gives undefined for bytes that are not a usual message. */
export function generateDecoder(layout: Layout): (bytes: Buffer) => object | undefined {
  const decode = decoderOf(layout);
  return (bytes) => {
    const { length } = bytes;
    return length < BEYOND
      ? decode(bytes, length > LONGEST_SHARED_TEXT ? '' : bytes.toString('latin1'), 0, length)
      : undefined;
  };
}
