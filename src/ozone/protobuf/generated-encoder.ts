// Generates the fast-path encoder of a message type. See generated.ts for what the fast path accepts.
//
// The encoder never checks for room. A store past the end of a buffer does nothing while the position still advances,
// so an attempt that overflows tells how large a buffer the next attempt needs.
//
// In the generated source, `p` is the write position, `n` is a scratch number and `item` is the value being written.

import { enumEntries, generator, HIGH, halves, int64, LOW, tagOf, uint64 } from './generated.js';
import type { Layout, Slot } from './layout.js';

/** Encodes a value at `start`, and returns the position after it, or -1 to decline the value. */
type Encode = (value: unknown, bytes: Buffer, start: number) => number;

const BLOCK_SIZE = 16 * 1024;
/** An ASCII string up to this length is copied by a loop, which costs less than a call of `Buffer.write`. */
const LONGEST_LOOPED = 48;

function writeVarint(bytes: Buffer, start: number, lowHalf: number, highHalf: number): number {
  let at = start;
  let low = lowHalf;
  for (let high = highHalf; high !== 0 || low >>> 7 !== 0; high >>>= 7) {
    bytes[at++] = (low & 127) | 128;
    low = (low >>> 7) | (high << 25);
  }
  bytes[at] = low;
  return at + 1;
}

function writeString(bytes: Buffer, start: number, text: string): number {
  const { length } = text;
  if (length <= LONGEST_LOOPED && start + length < bytes.length) {
    let seen = 0;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      seen |= code;
      bytes[start + 1 + index] = code;
    }
    bytes[start] = length;
    if (seen < 128) return start + 1 + length;
  }
  if (!text.isWellFormed()) return -1;
  const size = Buffer.byteLength(text);
  const at = writeVarint(bytes, start, size, 0);
  if (at + size <= bytes.length) bytes.write(text, at);
  return at + size;
}

function writeBytes(bytes: Buffer, start: number, content: Uint8Array): number {
  const { length } = content;
  const at = writeVarint(bytes, start, length, 0);
  if (at + length > bytes.length) return at + length;
  if (length > 8) bytes.set(content, at);
  else for (let index = 0; index < length; index++) bytes[at + index] = content[index] as number;
  return at + length;
}

/**
 * Writes the length of the nested message between `start` and `end`, and returns the message's new end. The caller left
 * one byte before `start` for the length; if it needs more, the message is moved up.
 */
function writeLength(bytes: Buffer, start: number, end: number): number {
  const length = end - start;
  const extra = length < 128 ? 0 : Math.floor((31 - Math.clz32(length)) / 7);
  if (extra > 0) bytes.copyWithin(start + extra, start, end);
  return writeVarint(bytes, start - 1, length, 0) + length;
}

/** Returns source that writes `item` at `p`. */
function writeItem(slot: Slot, at: number): string {
  const unless = (condition: string): string => `if (!(${condition})) return -1;`;
  const varint = (low: string, high: string): string => `p = writeVarint(bytes, p, ${low}, ${high});`;
  if (slot.nested) return `n = nested${at}(item, bytes, p + 1); ${unless('n >= 0')} p = writeLength(bytes, p + 1, n);`;
  switch (slot.type) {
    case 'string':
      return `${unless("typeof item === 'string'")} p = writeString(bytes, p, item); ${unless('p >= 0')}`;
    case 'bytes':
      return `${unless('item instanceof Uint8Array')} p = writeBytes(bytes, p, item);`;
    case 'bool':
      return `${unless("typeof item === 'boolean'")} bytes[p++] = item ? 1 : 0;`;
    case 'int32':
      return `${unless("typeof item === 'number' && item === (item | 0)")} ${varint('item | 0', 'item >> 31')}`;
    case 'uint32':
      return `${unless("typeof item === 'number' && item === item >>> 0")} ${varint('item | 0', '0')}`;
    case 'int64':
    case 'uint64':
      return `${unless("typeof item === 'bigint'")} ${slot.type}[0] = item; ${unless(`${slot.type}[0] === item`)}
        ${varint(`halves[${LOW}]`, `halves[${HIGH}]`)}`;
    default: {
      const cases = enumEntries(slot).map(([name, number]) => `case ${name}: n = ${number}; break;`);
      return `switch (item) { ${cases.join(' ')} default: return -1; } ${varint('n', 'n >> 31')}`;
    }
  }
}

function writeField(slot: Slot, at: number): string {
  const write = `${tagOf(slot)
    .map((byte) => `bytes[p++] = ${byte};`)
    .join(' ')} ${writeItem(slot, at)}`;
  const list = `const list = item; if (!Array.isArray(list)) return -1;
    for (let index = 0; index < list.length; index++) { item = list[index]; ${write} }`;
  return `item = value[${JSON.stringify(slot.name)}];
    if (item !== undefined) { unwritten--; ${slot.label === 'repeated' ? list : write} }
    ${slot.label === 'required' ? 'else return -1;' : ''}`;
}

/**
 * Returns the source of a layout's encoder. The encoder counts the value's properties, and declines a value that has a
 * property which it did not write.
 */
function sourceOf({ slots }: Layout): string {
  return `
    const names = new Set(${JSON.stringify([...slots.map(({ name }) => name), '$unknown'])});
    return function encode(value, bytes, p) {
      if (typeof value !== 'object' || value === null || Array.isArray(value)) return -1;
      let n = 0, item, unwritten = 0;
      for (const name in value) if (value[name] !== undefined) unwritten++; else if (!names.has(name)) return -1;
      if (unwritten === 0 && value.constructor !== Object) return -1;
      ${slots.map(writeField).join('\n')}
      return unwritten === 0 ? p : -1;
    };`;
}

const helpers = { writeVarint, writeString, writeBytes, writeLength, halves, int64, uint64 };
const encoderOf = generator<Encode>(sourceOf, helpers, () => -1);

/**
 * The block from which results are cut, like Node's pool of small buffers. An encoder takes the block out of this
 * variable while it runs, because a getter on the value may encode another message.
 */
let spare: { readonly bytes: Buffer; readonly memory: ArrayBufferLike; used: number } | undefined;

function newBlock(size: number): NonNullable<typeof spare> {
  const bytes = Buffer.alloc(size);
  return { bytes, memory: bytes.buffer, used: 0 };
}

/** Returns the fast-path encoder of a layout. The encoder returns undefined for a value that it declines. */
export function generateEncoder(layout: Layout): (value: unknown) => Uint8Array | undefined {
  const encode = encoderOf(layout);
  return (value) => {
    let block = spare ?? newBlock(BLOCK_SIZE);
    spare = undefined;
    let end = encode(value, block.bytes, block.used);
    while (end > block.bytes.length) {
      block = newBlock(Math.max(end - block.used, BLOCK_SIZE));
      end = encode(value, block.bytes, 0);
    }
    if (block.bytes.length === BLOCK_SIZE) spare = block;
    if (end < 0) return undefined;
    const start = block.used;
    block.used = end;
    return new Uint8Array(block.memory, start, end - start);
  };
}
