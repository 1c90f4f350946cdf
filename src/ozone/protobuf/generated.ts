// The usual message, with known fields in order and good values, goes through code that is generated from its layout.
// That code only ever succeeds or declines. All else, and every error, is left to binary.ts, which defines the behaviour.
import type { Layout, Slot } from './layout.js';

/** The bytes of a field's tag. */
export function tagOf({ number, wireType }: Slot): number[] {
  const bytes: number[] = [];
  let rest = number * 8 + wireType;
  for (; rest > 127; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  return [...bytes, rest];
}

/** Each name of an enum with its number, as source text. One whose number is no int32 is left to be declined. */
export function enumEntries({ type }: Slot): [name: string, number: number][] {
  if (typeof type === 'string' || type.kind !== 'enum') return [];
  const usual = [...type.numbers].filter(([, number]) => Number.isInteger(number) && number === (number | 0));
  return usual.map(([name, number]) => [JSON.stringify(name), number]);
}

/**
 * Gives each layout's function, making it at first use. In its source, `helpers` go by their names and `nested3` is the
 * function of the message in slot 3. Where the runtime forbids making code, every layout gets `declines`.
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
      // Most runtimes refuse with an EvalError, and hardened ones with another.
      return declines;
    }
  };
  return functionOf;
}

/** One 64-bit integer and its two halves: by far the cheapest way between a bigint and numbers. */
export const uint64 = new BigUint64Array(1);
export const int64 = new BigInt64Array(uint64.buffer);
export const halves = new Int32Array(uint64.buffer);
export const [LOW, HIGH] = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? ([0, 1] as const) : ([1, 0] as const);
