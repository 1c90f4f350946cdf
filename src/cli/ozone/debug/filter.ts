import { quoted } from '../../../util/check.js';
import { asShaleError, invalidArgument } from '../../../util/errors.js';
import { elementOf, type View } from '../values/view.js';
import { resolvePath, someAt } from './field-paths.js';

type Test = (value: unknown) => boolean;
type Numeric = number | bigint;

const NUMERIC_TYPES = /^(long|Instant|u?int\d*)$/;

/** The ordering operators. JavaScript compares a bigint with a number exactly. */
const ORDERS: Record<string, (found: Numeric, bound: Numeric) => boolean> = {
  greater: (found, bound) => found > bound,
  lesser: (found, bound) => found < bound,
  'at-least': (found, bound) => found >= bound,
  'at-most': (found, bound) => found <= bound,
};

/**
 * Parses the `--filter` flags. Each is a list `field:operator:value,...`, in which `\,` is a comma within a value. A
 * row must meet every condition.
 */
export function parseFilter(view: View, texts: readonly string[]): Test {
  const conditions = texts.flatMap((text) => text.split(/(?<!\\),/)).map((text) => parseCondition(view, text));
  return (value) => conditions.every((meets) => meets(value));
}

/** Parses one condition. Error messages leave out its value, which may be a secret. */
function parseCondition(root: View, text: string): Test {
  const [, field, operator = '', operand = ''] = /^([^:]+):([^:]+):(.*)$/s.exec(text) ?? [];
  if (field === undefined)
    throw invalidArgument('--filter takes FIELD:OPERATOR:VALUE,...; write \\, for a comma in a value');
  const { path, view } = resolvePath('--filter', root, field);
  const leaf = elementOf(view);
  if (leaf.fields)
    throw invalidArgument(`--filter: name a field within ${field}: ${[...leaf.fields.keys()].join(', ')}`);
  const passes = testOf(`--filter on ${field}`, leaf, operator.trim().toLowerCase(), operand.replaceAll('\\,', ','));
  return (value) => someAt(value, path, passes);
}

function testOf(where: string, leaf: View, operator: string, operand: string): Test {
  if (operator === 'equals') return (found) => String(found) === operand;
  if (operator === 'regex') return matcher(where, operand);
  const order = Object.hasOwn(ORDERS, operator) ? ORDERS[operator] : undefined;
  if (!order) {
    throw invalidArgument(
      `${where}: the operators are equals, regex, ${Object.keys(ORDERS).join(', ')}; not ${quoted(operator)}`,
    );
  }
  const bound = numberIn(operand.trim());
  if (Number.isNaN(bound)) throw invalidArgument(`${where}: ${operator} needs a number`);
  // Metadata is text, and may hold numbers.
  if (!NUMERIC_TYPES.test(leaf.name) && !/^string$/i.test(leaf.name)) {
    throw invalidArgument(`${where}: a ${leaf.name} is not a number`);
  }
  return (found) => order(numberIn(String(found)), bound);
}

const numberIn = (text: string): Numeric => (/^-?\d+$/.test(text) ? BigInt(text) : Number(text || Number.NaN));

/** Compiles a regular expression. As in Java, it may start with flags, such as `(?i)`. */
function matcher(where: string, source: string): Test {
  const [, flags, body = ''] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(source) ?? [];
  try {
    const pattern = new RegExp(body, flags);
    return (found) => pattern.test(String(found));
  } catch (error) {
    throw asShaleError((error as Error).message.split(': ').at(-1), 'INVALID_ARGUMENT', `${where}: a bad regex`);
  }
}
