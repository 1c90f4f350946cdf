import { invalidArgument, ShaleError, typeName } from '../util/errors.js';

/** Turns keys or values into bytes and back. */
export interface Codec<In, Out = In> {
  /** A string stands for its UTF-8. */
  encode(value: In): Uint8Array | string;
  /** May keep `bytes`. */
  decode(bytes: Buffer): Out;
  /** If present, it is called in place of `decode`, with the bytes read as UTF-8. */
  decodeText?(text: string): Out;
}

/** @internal */
export function wrongType(codec: string, expected: string, value: unknown): ShaleError {
  return invalidArgument(`the ${codec} codec takes ${expected}, not ${typeName(value)}`);
}

/**
 * The bytes passed their checksum, so they are not damaged: they were written through another codec.
 * @internal
 */
export function wrongCodec(codec: string, reason: string, options?: ErrorOptions): ShaleError {
  return new ShaleError('INVALID_ARGUMENT', `the ${codec} codec does not fit what is stored: ${reason}`, options);
}
