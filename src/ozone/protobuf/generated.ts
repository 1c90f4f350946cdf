// What the generated encoders and decoders share.
//
// Each message type gets an encoder and a decoder whose source is generated from its layout at first use. They are a
// fast path for the common case: known fields only, in the order of their numbers, with valid values. They never throw
// an error of their own. For any other input they decline, and the general coders in binary.ts take over; those define
// the behaviour and report every error.
//
// The fast path stays because it saves CPU time on the namespace's requests, which `bench/namespace.js` measures.

import type { Layout, Slot } from './layout.js';

/** Returns the bytes of a field's tag: the varint of its number times 8 plus its wire type. */
export function tagOf({ number, wireType }: Slot): number[] {
  const bytes: number[] = [];
  let rest = number * 8 + wireType;
  for (; rest > 127; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  return [...bytes, rest];
}

/**
 * Returns each name of an enum, quoted as source text, with its number. A name whose number is not an int32 is left
 * out, so that the generated code declines it.
 */
export function enumEntries({ type }: Slot): [name: string, number: number][] {
  if (typeof type === 'string' || type.kind !== 'enum') return [];
  const valid = [...type.numbers].filter(([, number]) => Number.isInteger(number) && number === (number | 0));
  return valid.map(([name, number]) => [JSON.stringify(name), number]);
}

/**
 * Returns a function that compiles the coder of a layout at first use, and caches it.
 *
 * The source from `sourceOf` can refer to each of `helpers` by name, and to the coder of the message in slot N as
 * `nestedN`. If the runtime forbids generating code, every layout gets the coder `declines`.
 */
export function generator<Made>(
  sourceOf: (layout: Layout) => string,
  helpers: object,
  declines: Made,
): (layout: Layout) => Made {
  const made = new WeakMap<Layout, Made>();
  const functionOf = (layout: Layout): Made => {
    if (!made.has(layout)) made.set(layout, make(layout));
    return made.get(layout) as Made;
  };
  const make = (layout: Layout): Made => {
    const nested = layout.slots.flatMap((slot, at) => (slot.nested ? [[`nested${at}`, functionOf(slot.nested)]] : []));
    const scope = { ...helpers, ...Object.fromEntries(nested) };
    const source = `'use strict'; const { ${Object.keys(scope).join()} } = scope; ${sourceOf(layout)}`;
    try {
      return new Function('scope', source)(scope);
    } catch {
      // Most runtimes refuse with an EvalError, but hardened ones throw other errors.
      return declines;
    }
  };
  return functionOf;
}

/**
 * Scratch space for one 64-bit integer, also viewed as two 32-bit halves. Storing through one view and loading through
 * another is by far the cheapest conversion between a bigint and numbers.
 */
export const uint64 = new BigUint64Array(1);
export const int64 = new BigInt64Array(uint64.buffer);
export const halves = new Int32Array(uint64.buffer);
export const [LOW, HIGH] = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? ([0, 1] as const) : ([1, 0] as const);
