import { expect, test } from 'vitest';
import { parseCommandLine } from '#dist/cli/ozone/command-line.js';

const run = async () => 0;
const ROOT = {
  flags: [
    { names: ['--conf', '-conf'], value: 'FILE' },
    { names: ['-D', '--set'], value: 'KEY=VALUE', repeats: true },
    { names: ['--help', '-h'] },
  ],
  commands: {
    acl: { run, operands: 'KEY', flags: [{ names: ['--acls', '-al', '-a'], value: 'ACLS' }] },
    scan: { run, flags: [{ names: ['--with-keys'] }] },
    fs: { run, operands: '-COMMAND', parsesOperands: true },
  },
};

function parse(line) {
  const { known, flags, operands } = parseCommandLine('ozone', ROOT, line.split(' '));
  const given = known.map(({ names: [name] }) => [name, flags.all(name)]).filter(([, values]) => values.length > 0);
  return { ...Object.fromEntries(given), operands };
}

test.for([
  ['-conf a scan', { '--conf': ['a'], operands: [] }],
  ['scan -conf=a=b', { '--conf': ['a=b'], operands: [] }],
  ['-Da=1 scan -D=b=2 -D c=3 --set=', { '-D': ['a=1', 'b=2', 'c=3', ''], operands: [] }],
  ['--conf -conf scan', { '--conf': ['-conf'], operands: [] }],
  ['--conf scan scan', { '--conf': ['scan'], operands: [] }],
  ['scan --with-keys=false -h', { '--with-keys': ['false'], '--help': ['true'], operands: [] }],
  ['acl -al x key', { '--acls': ['x'], operands: ['key'] }],
  ['acl key -alx', { '--acls': ['lx'], operands: ['key'] }],
  ['fs -D a=1 -ls -h -- -D', { '-D': ['a=1'], operands: ['-ls', '-h', '--', '-D'] }],
])('takes %s', ([line, parsed]) => {
  expect(parse(line)).toEqual(parsed);
});

test.for([
  ['--with-keys scan', 'ozone has no flag "--with-keys"'],
  ['scan --al=secret', 'ozone scan has no flag "--al";'],
  ['scan ----conf a', 'has no flag "----conf"'],
  ['scan -hh', 'has no flag "-hh"'],
  ['acl -- key', 'has no flag "--"'],
  ['acl -', 'has no flag "-"'],
  ['scan -conf', '-conf needs a value'],
  ['-conf a scan --conf b', '--conf is given twice'],
  ['-conf a scan --with-keys secret', 'ozone scan takes only flags, and argument 5 is none'],
  ['constructor', 'ozone has acl, scan, fs; not "constructor"'],
])('refuses %s', ([line, message]) => {
  expect(() => parse(line)).toThrow(message);
});
