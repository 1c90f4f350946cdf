// Reads the built declarations, which are what a user's editor shows.
import fs from 'node:fs';
import path from 'node:path';
import { parseSync } from 'rolldown/utils';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { ROOT } from './pages.js';

const modules = new Map();

function moduleAt(file) {
  if (!modules.has(file)) {
    const source = fs.readFileSync(file, 'utf8');
    const { program, comments, errors } = parseSync(file, source);
    expect(errors).toEqual([]);
    const docs = comments.filter(({ type, value }) => type === 'Block' && /^\*.*\w/s.test(value));
    const hasDoc = (node) => docs.some(({ end }) => end <= node.start && !source.slice(end, node.start).trim());
    modules.set(file, { file, body: program.body, hasDoc });
  }
  return modules.get(file);
}

/** Undefined for another package, which documents its own. */
const sourceOf = ({ file }, { source }) =>
  source.value.startsWith('.') ? moduleAt(path.join(file, '..', source.value.replace(/\.js$/, '.d.ts'))) : undefined;

const namesDeclaredBy = (node) => (node.declarations ?? [node]).flatMap(({ id }) => id?.name ?? []);

/** The statements that declare a name of the module's own scope: several for overloads, or a type and a value. */
function declarationsOf(module, name) {
  return module.body.flatMap((statement) => {
    if (statement.type !== 'ImportDeclaration')
      return namesDeclaredBy(statement.declaration ?? statement).includes(name) ? [{ module, statement }] : [];
    const specifier = statement.specifiers.find(({ local }) => local.name === name);
    const source = specifier && sourceOf(module, statement);
    if (!source) return [];
    return specifier.imported ? exportsOf(source).get(specifier.imported.name)() : [{ module, statement }];
  });
}

/** Each exported name, with a function that finds its declarations. */
function exportsOf(module) {
  const found = new Map();
  for (const statement of module.body.filter(({ type }) => type.startsWith('Export'))) {
    const { type, exported, declaration, specifiers = [], source } = statement;
    const from = () => sourceOf(module, statement);
    if (type === 'ExportAllDeclaration' && exported) found.set(exported.name, () => [{ module, statement }]);
    else if (type === 'ExportAllDeclaration') for (const entry of exportsOf(from())) found.set(...entry);
    for (const name of declaration ? namesDeclaredBy(declaration) : [])
      found.set(name, () => declarationsOf(module, name));
    for (const { local, exported } of specifiers)
      found.set(exported.name, () =>
        source ? exportsOf(from()).get(local.name)() : declarationsOf(module, local.name),
      );
  }
  return found;
}

/** With those of its base classes. One comment serves a member's overloads. */
function undocumentedMembers({ module, statement }) {
  const { type, body, superClass } = statement.declaration ?? statement;
  if (type !== 'ClassDeclaration') return [];
  const nameOf = ({ key }) => key.name ?? key.value ?? `[Symbol.${key.property.name}]`;
  const members = body.body.filter(
    ({ key, accessibility }) => key && key.type !== 'PrivateIdentifier' && !accessibility,
  );
  const documented = members.filter(module.hasDoc).map(nameOf);
  const inherited = superClass ? declarationsOf(module, superClass.name).flatMap(undocumentedMembers) : [];
  return [...new Set([...members.map(nameOf), ...inherited])].filter((name) => !documented.includes(name));
}

function undocumentedIn(file) {
  const exported = [...exportsOf(moduleAt(file))];
  expect(exported).not.toEqual([]);
  return exported.flatMap(([name, find]) => {
    const declarations = find();
    const hasDoc = declarations.some(({ module, statement }) => module.hasDoc(statement));
    const members = declarations.flatMap(undocumentedMembers).map((member) => `${name}.${member}`);
    const place = path.relative(ROOT, declarations[0]?.module.file ?? file);
    return [...(hasDoc ? [] : [name]), ...members].map((missing) => `${missing} in ${place}`);
  });
}

const { exports: entryPoints } = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));

test.for(Object.keys(entryPoints).filter((entry) => !entry.endsWith('.json')))(
  'every export of %s, and every public member of its classes, has a doc comment',
  (entry) => expect(undocumentedIn(path.join(ROOT, entryPoints[entry].types))).toEqual([]),
);

test('a missing comment is noticed', () => {
  const directory = temporaryDirectory();
  const inner = `declare class Base { inherited(): void }
    /** Yes. */ export declare class Thing extends Base { #private; /** Yes. */ told(): void; get untold(): 1 }
    // No.
    export type Bare = 1;`;
  fs.writeFileSync(path.join(directory, 'inner.d.ts'), inner);
  fs.writeFileSync(path.join(directory, 'index.d.ts'), "export { Thing, type Bare as Renamed } from './inner.js';");
  const names = undocumentedIn(path.join(directory, 'index.d.ts')).map((line) => line.split(' ')[0]);
  expect(names).toEqual(['Thing.untold', 'Thing.inherited', 'Renamed']);
});
