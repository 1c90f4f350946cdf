import { isDate } from 'node:util/types';
import { asShaleError, invalidArgument, typeName } from '../util/errors.js';
import { hidesData } from '../util/hidden-data.js';
import { checkNoSurplus } from '../util/surplus-arguments.js';
import { type Codec, wrongCodec } from './codec.js';
import { withEncoding } from './encodings.js';

export function json<T = unknown>(): Codec<T>;
export function json<T>(surplus?: unknown): Codec<T> {
  checkNoSurplus('codecs.json()', surplus);
  return withEncoding<Codec<T>>({ name: 'json', order: 'none' }, { encode: stringify, decode, decodeText: parse });
}

function decode<T>(bytes: Buffer): T {
  return parse(bytes.toString());
}

function stringify(value: unknown): string {
  try {
    // `JSON.stringify` runs first because it refuses cycles, in which `refuseLosses` would never end.
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) throw cannotHold(typeName(value));
    refuseLosses(value, '', false);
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

/**
 * Throws for anything in `value` that `JSON.stringify` would silently drop, empty or turn into null. `name` is the
 * value's key or index in its parent, which `toJSON` is given. Inside the result of a `toJSON` (`isFromToJson`),
 * functions, symbols and undefined are not taken for data, and may be left out.
 */
function refuseLosses(value: unknown, name: string | number, isFromToJson: boolean): void {
  if (typeof value !== 'object' || value === null || typeof (value as Convertible).toJSON !== 'function') {
    refuseLossesIn(value, isFromToJson);
  } else if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw cannotHold('an invalid Date');
  } else if (!Buffer.isBuffer(value)) {
    refuseLossesIn((value as Convertible).toJSON(String(name)), true);
  }
}

interface Convertible {
  toJSON(name: string): unknown;
}

/** Does the same for a value that is written as it is, without a call of its `toJSON`. */
function refuseLossesIn(value: unknown, isFromToJson: boolean): void {
  if (typeof value === 'object') {
    if (Array.isArray(value)) refuseLossesInArray(value, isFromToJson);
    else if (value !== null) refuseLossesInObject(value as Record<string, unknown>, isFromToJson);
  } else if (typeof value === 'number') {
    if (!Number.isFinite(value)) throw cannotHold(String(value));
  } else if (!isFromToJson && (value === undefined || typeof value === 'function' || typeof value === 'symbol')) {
    throw cannotHold(typeName(value));
  }
}

function refuseLossesInArray(array: unknown[], isFromToJson: boolean): void {
  if (array.length === 0 && Object.keys(array).length > 0) throw cannotHold('an array that is used as a map');
  for (let index = 0; index < array.length; index++) refuseLosses(array[index], index, isFromToJson);
}

function refuseLossesInObject(object: Record<string, unknown>, isFromToJson: boolean): void {
  let isEmpty = true;
  for (const name in object) {
    if (!Object.hasOwn(object, name)) continue;
    isEmpty = false;
    // An undefined property is dropped, but that loses nothing: it still reads as undefined.
    const property = object[name];
    if (property !== undefined) refuseLosses(property, name, isFromToJson);
  }
  if (object.constructor !== Object && Object.prototype.toString.call(object) !== '[object Object]') {
    throw cannotHold(typeName(object));
  }
  if (isEmpty && hidesData(object)) {
    throw cannotHold(`${typeName(object)} whose data is all private, inherited or behind getters: give it a toJSON`);
  }
}
