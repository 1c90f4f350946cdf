import type { ArgumentsOf } from '../../../ozone/index.js';
import type { Action } from '../common/command.js';
import { action } from './action.js';

const RIGHTS: Readonly<Record<string, string>> = {
  r: 'READ',
  w: 'WRITE',
  c: 'CREATE',
  l: 'LIST',
  d: 'DELETE',
  x: 'READ_ACL',
  y: 'WRITE_ACL',
  a: 'ALL',
  n: 'NONE',
  m: 'ASSUME_ROLE',
};

const DETAILS = `An ACL is type:name:rights[SCOPE], such as user:ada:rw, group:staff:rl[DEFAULT] or world::a.
Rights: ${Object.entries(RIGHTS)
  .map(([letter, right]) => `${letter} ${right}`)
  .join(', ')}.`;

function aclView(text: string) {
  const [, type = '', name, letters = '', aclScope] = /^([^:]*):(.*):(\w*)\[(\w+)\]$/s.exec(text) ?? [];
  const aclList = [...letters].map((letter) => RIGHTS[letter]);
  const kind = type === 'ip' ? 'CLIENT_IP' : type.toUpperCase();
  return { type: kind, name: name || kind, aclScope, aclList };
}

/** Returns the four ACL commands, which volumes, buckets, keys and prefixes share. */
export function aclCommands(
  operands: string,
  targetOf: (address: string | undefined) => ArgumentsOf<'GetAcl'>,
): Record<string, Action> {
  const change = (method: 'addAcl' | 'removeAcl' | 'setAcl', summary: string): Action =>
    action({
      summary,
      operands,
      details: DETAILS,
      flags: [{ names: ['--acls', '--acl', '-al', '-a'], value: 'ACLS', help: 'separated by commas' }],
      prepare({ operands: [address], flags }) {
        const acls = flags.required('--acls').split(',');
        const args = { ...targetOf(address), acls: acls.map((acl) => acl.trim()) };
        return ({ client }) => client[method](args);
      },
    });
  return {
    addacl: change('addAcl', 'Adds rights.'),
    removeacl: change('removeAcl', 'Takes rights away.'),
    setacl: change('setAcl', 'Replaces all the ACLs.'),
    getacl: action({
      summary: 'Prints the ACLs.',
      operands,
      onlyReads: true,
      flags: [{ names: ['--json'], help: 'with --json=false, one line that setacl takes' }],
      prepare({ operands: [address], flags, terminal }) {
        const [target, asJson] = [targetOf(address), flags.isOn('--json', true)];
        return async ({ client }) => {
          const acls = await client.getAcl(target);
          return asJson ? acls.map(aclView) : void terminal.out.line(acls.join(','));
        };
      },
    }),
  };
}
