// What is known of the bytes that the built-in codecs make. A merge operator sees those bytes, and never the values.

import type { Codec } from './codec.js';

export interface Encoding {
  /** As in `codecs`. */
  readonly name: string;
  /** Whether the bytes sort as the values do. It is `none` if the values have no order to keep. */
  readonly order: 'kept' | 'lost' | 'none';
  /** Whether the bytes of two values, added as little-endian integers, are the bytes of their sum. */
  readonly adds?: boolean;
  /** Whether the bytes of two values, one after the other, are the bytes of the two joined. */
  readonly joins?: boolean;
  /** Of a tuple. */
  readonly parts?: readonly AnyCodec[];
}

type AnyCodec = Codec<never, unknown>;

/** They are found by `encode`, so that a copy such as `{ ...codecs.uint64, name }` is known too. */
const builtIn = new WeakMap<AnyCodec['encode'], { readonly codec: AnyCodec; readonly encoding: Encoding }>();

export function withEncoding<Known extends AnyCodec>(encoding: Encoding, codec: Known): Known {
  builtIn.set(codec.encode, { codec: { ...codec }, encoding });
  return codec;
}

/**
 * Whether the bytes between those of two keys may not be the keys between them, since a counter's do not sort as it does.
 * In a tuple, a counter does no harm within the leading parts that the two have in common, or past the end of both.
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

/** Undefined for a user's codec. One that decodes in its own way is the user's, whatever it encodes with. */
export function encodingOf({ encode, decode, decodeText }: AnyCodec): Encoding | undefined {
  const known = builtIn.get(encode);
  return known?.codec.decode === decode && known.codec.decodeText === decodeText ? known.encoding : undefined;
}
