// Generates the fast-path decoder of a message type. See generated.ts for what the fast path accepts.
//
// In the generated source, `p` is the read position, `n` is a scratch number, `item` is the value just read and `fN`
// holds the field in slot N. A bare `return` declines the message.

import { isUtf8 } from 'node:buffer';
import { enumEntries, generator, HIGH, halves, int64, LOW, tagOf, uint64 } from './generated.js';
import type { Layout, Slot } from './layout.js';

/**
 * Decodes the message between `start` and `end`, or returns undefined to decline it. `text` is all of `bytes` as
 * Latin-1, from which ASCII strings are sliced, or is empty for a long message.
 */
type Decode = (bytes: Buffer, text: string, start: number, end: number) => object | undefined;

/** A sliced string can keep the text of the whole message alive, so only messages up to this size share one text. */
const LONGEST_SHARED_TEXT = 1024;
/** A position past the end of any accepted message, which `readVarint` returns for a malformed varint. */
const BEYOND = 2 ** 30 - 1;

/** Reads a varint into `halves`, and returns the position after it. */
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

/** Returns source that reads one value at `p` into `item`. */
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
      // If two names share a number, the later one wins, as in the general decoder.
      const cases = enumEntries(slot).map(([name, number]) => `case ${number}: item = ${name}; break;`);
      return `${varint} switch (${low}) { ${cases.reverse().join(' ')} default: return; }`;
    }
  }
}

function readField(slot: Slot, at: number): string {
  const tag = tagOf(slot);
  const isNext = `p + ${tag.length} <= end && ${tag.map((byte, index) => `bytes[p + ${index}] === ${byte}`).join(' && ')}`;
  const read = `p += ${tag.length}; ${readItem(slot, at)}`;
  // V8 grows an empty array to 17 items at its first push, so a list starts as a literal of one item.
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
  // An object from a constructor has room for all its properties from the start. The shared prototype keeps it a plain
  // object.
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

/** Returns the fast-path decoder of a layout. The decoder returns undefined for bytes that it declines. */
export function generateDecoder(layout: Layout): (bytes: Buffer) => object | undefined {
  const decode = decoderOf(layout);
  return (bytes) => {
    const { length } = bytes;
    return length < BEYOND
      ? decode(bytes, length > LONGEST_SHARED_TEXT ? '' : bytes.toString('latin1'), 0, length)
      : undefined;
  };
}
