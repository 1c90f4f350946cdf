// Turns the boundary that read-boundary.js describes into the text of the files in src/kernels/generated.

const HEADER =
  '// Generated from ../assembly by `npm run bindings`. The build fails if this file differs from its source.';
const LINE_WIDTH = 120;
const ARRAYS = { usize: 'Uint32', u32: 'Uint32', i32: 'Int32', f64: 'Float64', bool: 'Uint8' };

const indent = (lines) => lines.map((line) => line && `  ${line}`);
const block = (opening, lines, closing = '}') => [opening, ...indent(lines), closing];
const spaced = (groups) => groups.flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
const file = (groups) => `${spaced([[HEADER], ...groups]).join('\n')}\n`;

function renderConstant({ name, comment, value }) {
  return [...comment, `export const ${name} = ${value > 0xffff ? `0x${value.toString(16)}` : value};`];
}

function renderEnum({ name, comment, members }, isNamedAsType) {
  const lines = members.flatMap((member) => [...member.comment, `${member.name}: ${member.value},`]);
  const type = isNamedAsType ? [`export type ${name} = (typeof ${name})[keyof typeof ${name}];`] : [];
  return [...comment, ...block(`export const ${name} = {`, lines, '} as const;'), ...type];
}

/** The host reads and writes these structs a word at a time. */
function renderLayout({ name, comment, size, fields }) {
  const odd = fields.find(({ type }) => !ARRAYS[type.name]?.endsWith('32'));
  if (odd) throw new Error(`${name}.${odd.name} is shared with the host, so it must be 32 bits wide`);
  const offsets = fields.flatMap((field) => [...field.comment, `${field.name}: ${field.offset},`]);
  const lines = [`size: ${size},`, ...block('offsets: {', offsets, '},')];
  return [...comment, ...block(`export const ${name} = {`, lines, '} as const;')];
}

function renderRegisters({ comment, size, fields }) {
  const odd = fields.find(({ type }) => !ARRAYS[type.name]);
  if (odd) throw new Error(`the register ${odd.name} must have one of the types ${Object.keys(ARRAYS).join(', ')}`);
  const arrays = [...new Set(fields.map(({ type }) => ARRAYS[type.name]))];
  const widthOf = (array) => globalThis[`${array}Array`].BYTES_PER_ELEMENT;
  const memberOf = (array) => `#${array.toLowerCase()}`;
  const create = (array) =>
    `this.${memberOf(array)} = new ${array}Array(memory, at, ${Math.floor(size / widthOf(array))});`;
  const getter = ({ name, comment, offset, type }) => {
    const array = ARRAYS[type.name];
    const element = `this.${memberOf(array)}[${offset / widthOf(array)}]`;
    const result = { usize: 'Pointer', bool: 'boolean' }[type.name] ?? 'number';
    const value = result === 'boolean' ? `${element} !== 0` : `${element} as number`;
    return [...comment, ...block(`get ${name}(): ${result} {`, [`return ${value};`])];
  };
  const members = spaced([
    arrays.map((array) => `readonly ${memberOf(array)}: ${array}Array;`),
    block('constructor(memory: SharedArrayBuffer, at: Pointer = REGISTERS) {', arrays.map(create)),
    ...fields.map(getter),
  ]);
  return [...comment, ...block('export class Registers {', members)];
}

/** JavaScript may pass a boolean into WebAssembly, but always gets a number out. */
function renderType({ name, written }, enums, entersKernels) {
  if (enums.includes(written)) return written;
  if (name === 'bool') return entersKernels ? 'boolean' : 'Flag';
  return { usize: 'Pointer', void: 'void', i64: 'bigint', u64: 'bigint' }[name] ?? 'number';
}

function renderSignature({ name, comment, parameters, result }, enums, isKernel) {
  const list = parameters.map((parameter) => `${parameter.name}: ${renderType(parameter.type, enums, isKernel)}`);
  const ending = `): ${renderType(result, enums, !isKernel)};`;
  const line = `${name}(${list.join(', ')}${ending}`;
  const broken = block(
    `${name}(`,
    list.map((parameter) => `${parameter},`),
    ending,
  );
  return [...comment, ...(line.length + 2 <= LINE_WIDTH ? [line] : broken)];
}

function renderForwarder({ name, parameters }) {
  const names = parameters.map((parameter) => parameter.name);
  const values = parameters.map((parameter) => parameter.name + (parameter.type.name === 'usize' ? ' >>> 0' : ''));
  return `${name}: (${names.join(', ')}) => host.${name}(${values.join(', ')}),`;
}

/** Returns the text of each generated file, by its name. */
export function renderBindings({ kernels, imports, constants, enums, structs }) {
  const types = [...kernels, ...imports].flatMap(({ parameters, result }) => [
    result,
    ...parameters.map(({ type }) => type),
  ]);
  const named = enums.map(({ name }) => name).filter((name) => types.some(({ written }) => written === name));
  const returning = (lines) => block('return {', lines, '};');
  return {
    'constants.ts': file([
      ...constants.map(renderConstant),
      ...enums.map((element) => renderEnum(element, named.includes(element.name))),
      ...structs.filter(({ name }) => name !== 'Registers').map(renderLayout),
    ]),
    'bindings.ts': file([
      [`import { ${['REGISTERS', ...named.map((name) => `type ${name}`)].join(', ')} } from './constants.js';`],
      [
        '/** An address in an arena. Kernels return addresses as signed numbers: apply `>>> 0` before indexing with one. */',
        'export type Pointer = number;',
      ],
      ["/** A kernel's `bool` as JavaScript receives it: 0 or 1. */", 'type Flag = number;'],
      [
        '/** The functions that the WebAssembly module exports. */',
        ...block(
          'export interface Kernels {',
          kernels.flatMap((kernel) => renderSignature(kernel, named, true)),
        ),
      ],
      [
        '/** The functions that the kernels call back. */',
        ...block(
          'export interface Host {',
          imports.flatMap((each) => renderSignature(each, named, false)),
        ),
      ],
      [
        '/** Returns a host whose every function calls `missing` with its own name. */',
        ...block(
          'export function emptyHost(missing: (name: string) => never): Host {',
          returning(imports.map(({ name }) => `${name}: () => missing('${name}'),`)),
        ),
      ],
      [
        '/** Returns imports that look each function up in `host` when it is called, and pass addresses unsigned. */',
        ...block('export function forwardTo(host: Host): Host {', returning(imports.map(renderForwarder))),
      ],
      renderRegisters(structs.find(({ name }) => name === 'Registers')),
    ]),
  };
}
