import { invalidArgument, ShaleError, typeName } from '../util/errors.js';

/**
 * Converts a table's keys or values to bytes and back. `In` is the type that writes take, and `Out` is the type that
 * reads return. Take one from `codecs`, or write your own. If a codec throws, the call fails with `INVALID_ARGUMENT`.
 */
export interface Codec<In, Out = In> {
  /** Returns the bytes to store for a value. A string may be returned instead, and is stored as UTF-8. */
  encode(value: In): Uint8Array | string;
  /** Returns the value that stored bytes stand for. The buffer is the codec's to keep. */
  decode(bytes: Buffer): Out;
  /**
   * Returns the value that stored UTF-8 text stands for. If a codec has this method, reads may call it in place of
   * `decode`, which is faster. Bytes that are not UTF-8 arrive as U+FFFD.
   */
  decodeText?(text: string): Out;
}

/** @internal Makes the error for a value of a type that a codec does not take. */
export function wrongType(codec: string, expected: string, value: unknown): ShaleError {
  return invalidArgument(`the ${codec} codec takes ${expected}, not ${typeName(value)}`);
}

/**
 * @internal Makes the error for stored bytes that a codec cannot decode. It is not CORRUPTION: the bytes passed their
 * checksum, so they were written through another codec.
 */
export function wrongCodec(codec: string, reason: string, options?: ErrorOptions): ShaleError {
  return new ShaleError('INVALID_ARGUMENT', `the ${codec} codec does not fit what is stored: ${reason}`, options);
}
