// Asks the compiler what the kernels and their host share: the exports of index.ts, the module's imports, and the
// constants, enums and structs that shared.ts lists. Types, offsets and values are the compiler's own.
import { ElementKind } from 'assemblyscript';
import binaryen from 'assemblyscript/binaryen';
import { ASSEMBLY, compile } from './compiler.js';

/** Returns the lines of the doc comment above a declaration, which the compiler does not keep. */
function commentOf({ declaration }) {
  const { source, start } = declaration.name.range;
  const above = source.text.slice(0, source.text.lastIndexOf('\n', start)).replace(/\s+@\w+\s*$/, '');
  if (!above.trimEnd().endsWith('*/')) return [];
  const lines = above.slice(above.lastIndexOf('/**')).trimEnd().split('\n');
  return lines.map((line) => line.trim().replace(/^\*/, ' *'));
}

/** `written` is the type's name in the source, which is all that tells an enum from an i32. */
function typeOf(type, node) {
  return { name: type.isReference ? 'usize' : type.toString(), written: node.name.identifier.text };
}

function readFunction(name, instance) {
  const { parameters, returnType } = instance.declaration.signature;
  return {
    name,
    comment: commentOf(instance),
    parameters: parameters.map((node, index) => ({
      name: node.name.text,
      type: typeOf(instance.signature.parameterTypes[index], node.type),
    })),
    result: typeOf(instance.signature.returnType, returnType),
  };
}

function readImports(program, module) {
  const functions = Array.from({ length: module.getNumFunctions() }, (_, index) =>
    binaryen.getFunctionInfo(module.getFunctionByIndex(index)),
  );
  const imports = functions.filter((info) => info.module && !(info.module === 'env' && info.base === 'abort'));
  const stray = imports.find((info) => info.module !== 'host');
  if (stray) throw new Error(`${stray.name} is imported from outside host.ts, so nothing would supply it`);
  return imports
    .map(({ name, base }) => [base, program.instancesByName.get(name)])
    .sort(([, a], [, b]) => a.declaration.range.start - b.declaration.range.start)
    .map(([name, instance]) => readFunction(name, instance));
}

function readConstant(name, global, module) {
  const { init, mutable } = binaryen.getGlobalInfo(module.getGlobal(global.internalName));
  if (mutable || global.type.size > 32) throw new Error(`${name} is shared, so it must be a constant of 32 bits`);
  const { value } = binaryen.getExpressionInfo(init);
  return { name, comment: commentOf(global), value: global.type.isUnsignedIntegerValue ? value >>> 0 : value };
}

function readEnum(name, element) {
  const members = [...element.members.values()].map((member) => ({
    name: member.name,
    comment: commentOf(member),
    value: i64_low(member.constantIntegerValue),
  }));
  return { name, comment: commentOf(element), members };
}

function readStruct(name, prototype, program) {
  const instance = program.resolver.resolveClass(prototype, null);
  const fields = [...instance.members.values()]
    .filter((member) => member.kind === ElementKind.PropertyPrototype && member.isField)
    .map(({ instance: field }) => ({
      name: field.name,
      comment: commentOf(field),
      offset: field.memoryOffset,
      type: typeOf(field.type, field.declaration.type),
    }));
  return { name, comment: commentOf(prototype), size: instance.nextMemoryOffset, fields };
}

function describe(program, module) {
  const exportsOf = (file) => {
    const { exports, exportsStar } = program.filesByName.get(file);
    return [...(exports ?? []), ...(exportsStar ?? []).flatMap((other) => exportsOf(other.internalName))];
  };
  const shared = exportsOf(`${ASSEMBLY}/shared`);
  const sharedOfKind = (kind) => shared.filter(([, element]) => element.kind === kind);
  return {
    kernels: exportsOf(`${ASSEMBLY}/index`).map(([name, prototype]) =>
      readFunction(name, program.resolver.resolveFunction(prototype, null)),
    ),
    imports: readImports(program, module),
    constants: sharedOfKind(ElementKind.Global).map(([name, global]) => readConstant(name, global, module)),
    enums: sharedOfKind(ElementKind.Enum).map(([name, element]) => readEnum(name, element)),
    structs: sharedOfKind(ElementKind.ClassPrototype).map(([name, prototype]) => readStruct(name, prototype, program)),
  };
}

/** Describes the boundary of the kernels in the project at `root`. */
export async function readBoundary(root) {
  let program;
  let boundary;
  const observer = {
    afterInitialize(initialized) {
      program = initialized;
    },
    afterCompile(module) {
      boundary = describe(program, module);
    },
  };
  await compile(root, [], [observer]);
  return boundary;
}
