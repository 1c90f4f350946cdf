// Writing past the end of a buffer does nothing, but the position still moves. So one try tells how much room is needed.
import { enumEntries, generator, HIGH, halves, int64, LOW, tagOf, uint64 } from './generated.js';
import type { Layout, Slot } from './layout.js';

/** Returns where the message ends, or -1 if it declines. */
type Encode = (value: unknown, bytes: Buffer, start: number) => number;

const BLOCK_SIZE = 16 * 1024;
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

/** One byte was left for the length before `start`. If it needs more, the message moves up. */
function writeLength(bytes: Buffer, start: number, end: number): number {
  const length = end - start;
  const extra = length < 128 ? 0 : Math.floor((31 - Math.clz32(length)) / 7);
  if (extra > 0) bytes.copyWithin(start + extra, start, end);
  return writeVarint(bytes, start - 1, length, 0) + length;
}

/** Source that writes `item` at `p`. */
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

/** It counts the properties, so as to decline a value that has one which it did not write. */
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

/** Results are cut from blocks, as Node's small buffers are. It is taken away during use, as a getter may encode too. */
let spare: { readonly bytes: Buffer; readonly memory: ArrayBufferLike; used: number } | undefined;

function newBlock(size: number): NonNullable<typeof spare> {
  const bytes = Buffer.alloc(size);
  return { bytes, memory: bytes.buffer, used: 0 };
}

/** Gives undefined for a value that is not a usual message. */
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
