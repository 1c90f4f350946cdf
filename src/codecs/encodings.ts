// Records what is known about the bytes that each built-in codec makes. Merge operators and range deletes see only
// those bytes and never the values, so this is how a codec that does not fit them is recognised.

import type { Codec } from './codec.js';

export interface Encoding {
  /** The codec's name in `codecs`, for error messages. */
  readonly name: string;
  /** Whether the bytes sort as the values do. It is `none` if the values have no order to keep. */
  readonly order: 'kept' | 'lost' | 'none';
  /** Whether the bytes of two values, added as little-endian integers, are the bytes of their sum. */
  readonly adds?: boolean;
  /** Whether the bytes of two values, one after the other, are the bytes of their concatenation. */
  readonly joins?: boolean;
  /** The codecs of the parts, if this is a tuple. */
  readonly parts?: readonly AnyCodec[];
}

type AnyCodec = Codec<never, unknown>;

/**
 * The built-in codecs, keyed by their `encode` so that a copy such as `{ ...codecs.uint64, name }` is recognised too.
 */
const builtIn = new WeakMap<AnyCodec['encode'], { readonly codec: AnyCodec; readonly encoding: Encoding }>();

/** Registers a built-in codec with the description of its bytes, and returns the codec. */
export function withEncoding<Known extends AnyCodec>(encoding: Encoding, codec: Known): Known {
  builtIn.set(codec.encode, { codec: { ...codec }, encoding });
  return codec;
}

/**
 * Returns whether the byte range between two encoded keys may hold other keys than those between the two values. That
 * happens with `counter`, whose bytes do not sort as its numbers do. In a tuple, a counter does no harm among the
 * leading parts that `start` and `end` share, or past the end of both.
 */
export function misordersRange(codec: AnyCodec, start: unknown, end: unknown): boolean {
  const encoding = encodingOf(codec);
  if (encoding?.order !== 'lost') return false;
  if (!encoding.parts) return true;
  const [low, high] = [start as never[], end as never[]];
  const given = encoding.parts.slice(0, Math.max(low.length, high.length));
  const isCommon = (part: AnyCodec, at: number): boolean =>
    at < Math.min(low.length, high.length) &&
    Buffer.from(part.encode(low[at] as never)).equals(Buffer.from(part.encode(high[at] as never)));
  const first = given.findIndex((part, at) => !isCommon(part, at));
  return first >= 0 && given.slice(first).some((part) => encodingOf(part)?.order === 'lost');
}

/**
 * Describes a built-in codec, and returns undefined for a user's. A codec that borrows a built-in `encode` but decodes
 * in its own way counts as the user's.
 */
export function encodingOf({ encode, decode, decodeText }: AnyCodec): Encoding | undefined {
  const known = builtIn.get(encode);
  return known?.codec.decode === decode && known.codec.decodeText === decodeText ? known.encoding : undefined;
}
