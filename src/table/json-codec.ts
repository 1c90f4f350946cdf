import { asShaleError, invalidArgument, typeName } from '../errors.js';
import { type Codec, wrongCodec } from './codec.js';
import { withEncoding } from './encodings.js';

export function json<T = unknown>(): Codec<T> {
  return withEncoding<Codec<T>>({ name: 'json', order: 'none' }, { encode: stringify, decode, decodeText: parse });
}

function decode<T>(bytes: Buffer): T {
  return parse(bytes.toString());
}

function stringify(value: unknown): string {
  try {
    // First, because it refuses cycles.
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) throw cannotHold(typeName(value));
    refuseLosses(value);
    return text;
  } catch (error) {
    throw asShaleError(error, 'INVALID_ARGUMENT', 'the json codec cannot hold this value');
  }
}

function parse<T>(text: string): T {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw wrongCodec('json', 'it is not JSON', { cause });
  }
}

function cannotHold(what: string): Error {
  return invalidArgument(`the json codec cannot hold ${what}`);
}

/** Refuses what JSON.stringify drops, empties or turns into null without a word. */
function refuseLosses(value: unknown): void {
  if (typeof value === 'object') {
    if (value !== null) refuseLossesWithin(value as Record<string, unknown>);
  } else if (typeof value === 'number') {
    if (!Number.isFinite(value)) throw cannotHold(String(value));
  } else if (value === undefined || typeof value === 'function' || typeof value === 'symbol') {
    throw cannotHold(typeName(value));
  }
}

function refuseLossesWithin(object: Record<string, unknown>): void {
  if (typeof object.toJSON === 'function') return;
  if (Array.isArray(object)) {
    for (const item of object) refuseLosses(item);
    return;
  }
  if (object.constructor !== Object && Object.prototype.toString.call(object) !== '[object Object]') {
    throw cannotHold(typeName(object));
  }
  for (const name in object) {
    const property = object[name];
    // A property that is left out still reads as undefined.
    if (property !== undefined && Object.hasOwn(object, name)) refuseLosses(property);
  }
}
