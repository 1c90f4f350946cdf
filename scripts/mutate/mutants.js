// The rules by which a source file is broken. A mutant is one small breakage. All of a file's mutants are compiled
// into one module, each behind a call of the global `isMutantOn(id)`, so that trying a mutant needs no build.

import { parseSync, transformSync } from 'rolldown/utils';

const SWAPPED_OPERATORS = {
  ...{ '<': '<=', '<=': '<', '>': '>=', '>=': '>', '===': '!==', '!==': '===' },
  ...{ '+': '-', '-': '+', '*': '/', '/': '*' },
  ...{ '+=': '=', '-=': '=', '||=': '=', '&&=': '=', '??=': '=' },
};
const COMPARISONS = new Set(['<', '<=', '>', '>=', '===', '!==']);
const SWAPPED_METHODS = new Map(
  Object.entries({ min: 'max', max: 'min', some: 'every', every: 'some', shift: 'pop', pop: 'shift', splice: 'slice' }),
);
/** Names that are easily taken for each other. A swap to a name that is not in scope is killed by any test. */
const NAME_PAIRS = [
  'start end',
  'smallest largest',
  'smallestSequence largestSequence',
  'upper lower',
  'level outputLevel',
];
const SWAPPED_NAMES = new Map(NAME_PAIRS.flatMap((pair) => [pair.split(' '), pair.split(' ').reverse()]));
/** The children of these nodes are values that are read, and not names that are declared or assigned. */
const READERS = /^(Binary|Logical|Conditional|Call|Member)Expression|SpreadElement/;
const DROPPED_METHODS = new Set(['filter', 'slice', 'sort', 'toSorted', 'reverse', 'toReversed']);
const REMOVED_STATEMENTS = new Set(['Expression', 'Break', 'Continue', 'Throw'].map((name) => `${name}Statement`));
/** Assertions are left whole, since a test cannot fail for the lack of one, and `super()` cannot be conditional. */
const UNTOUCHED = /^(assert\w*\(|if \(CHECKED\b|super\()/;

/** The texts that may stand in for an expression. */
function replacementsOf(node, parent, textOf) {
  const texts = [];
  const { type, operator, left, right, callee } = node;
  const isTest = parent.test === node && parent.type !== 'SwitchCase';
  const isLoopTest = isTest && /^(For|While|DoWhile)/.test(parent.type);
  // An operand of && or || is dropped by the next rule, so it need not be forced as well.
  if (isTest || (COMPARISONS.has(operator) && parent.type !== 'LogicalExpression')) {
    texts.push(...(isLoopTest ? ['false'] : ['true', 'false']));
  }
  if (type === 'LogicalExpression') texts.push(textOf(left), textOf(right));
  if (right && SWAPPED_OPERATORS[operator])
    texts.push(`${textOf(left)} ${SWAPPED_OPERATORS[operator]} ${textOf(right)}`);
  if ((operator === '+' || operator === '-') && right?.value === 1) texts.push(textOf(left));
  if (operator === '!' || type === 'AwaitExpression') texts.push(textOf(node.argument));
  if (typeof node.value === 'boolean') texts.push(String(!node.value));
  if (READERS.test(parent.type) && parent.callee !== node && (parent.property !== node || parent.computed)) {
    const name = node.name ?? /^[^?]*\.(\w+)$/.exec(node.property ? textOf(node) : '')?.[1];
    if (SWAPPED_NAMES.has(name)) texts.push(textOf(node).replace(/\w+$/, SWAPPED_NAMES.get(name)));
    if (node.value === 0) texts.push('1');
  }
  // A link of an optional chain cannot be wrapped without changing what the chain skips.
  if (callee?.type === 'MemberExpression' && !textOf(callee).includes('?.')) {
    const [object, name] = [textOf(callee.object), callee.property.name];
    if (SWAPPED_METHODS.has(name)) texts.push(`${object}.${SWAPPED_METHODS.get(name)}(${node.arguments.map(textOf)})`);
    if (DROPPED_METHODS.has(name)) texts.push(object);
  }
  return texts;
}

/** A node's mutants. `wrap(isOn, code)` gives code that is broken while the expression `isOn` is true. */
function breakagesOf(node, parent, textOf) {
  const removal = (wrap) => [{ replacement: '(removed)', wrap }];
  if (REMOVED_STATEMENTS.has(node.type) || (node.type === 'ReturnStatement' && !node.argument)) {
    // The only statement of an `if` is already removed by forcing the condition.
    return parent.consequent === node && !parent.alternate ? [] : removal((isOn, code) => `{ if (!${isOn}) ${code} }`);
  }
  if (parent.type === 'ObjectExpression') return removal((isOn, code) => `...(${isOn} ? {} : { ${code} })`);
  if (parent.type === 'ArrayExpression' && parent.elements.length > 1) {
    return removal((isOn, code) => `...(${isOn} ? [] : [${code}])`);
  }
  return replacementsOf(node, parent, textOf).map((replacement) => ({
    replacement,
    wrap: (isOn, code) => `(${isOn} ? (${replacement}) : ${code})`,
  }));
}

const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string')
    .sort((a, b) => a.start - b.start);

/**
 * Compiles a TypeScript file with all its mutants, and lists them. An id is made of the text that changes and not of
 * its position, so that it outlasts edits elsewhere in the file.
 */
export function compileMutants(file, source) {
  const textOf = ({ start, end }) => source.slice(start, end);
  const oneLine = (text) => text.replaceAll(/\s+/g, ' ');
  const mutants = [];

  // Code outside functions and classes runs at import, before a mutant can be switched on.
  function rewrite(node, parent, runsLater) {
    if (node.type.endsWith('Statement') && UNTOUCHED.test(textOf(node))) return textOf(node);
    let [code, position] = ['', node.start];
    for (const child of childrenOf(node)) {
      if (child.start < position) continue;
      code += source.slice(position, child.start) + rewrite(child, node, runsLater || /Function|Class/.test(node.type));
      position = child.end;
    }
    code += source.slice(position, node.end);
    for (const { replacement, wrap } of runsLater ? breakagesOf(node, parent, textOf) : []) {
      const change = `${oneLine(textOf(node))}  =>  ${oneLine(replacement)}`;
      const id = `${file} ${change} ${mutants.filter((other) => other.change === change).length}`;
      mutants.push({ id, file, line: source.slice(0, node.start).split('\n').length, change });
      code = wrap(`globalThis.isMutantOn?.(${JSON.stringify(id)})`, code);
    }
    return code;
  }

  const { code, errors } = transformSync(file, rewrite(parseSync(file, source).program), { tsconfig: false });
  if (errors.length > 0) throw new Error(`the mutants of ${file} do not compile: ${errors[0].message}`);
  return { code, mutants: mutants.sort((a, b) => a.line - b.line) };
}
