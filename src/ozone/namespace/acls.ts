// Access control lists. An entry's text form is `type:name:rights[SCOPE]`. In the stored form, `rights` is a
// little-endian bit set of one or two bytes. No function here modifies the lists or entries that it is given.

import { OzoneError, quote } from '../protocol/errors.js';
import type { Acl } from '../protocol/metadata.js';
import type { User } from '../protocol/operations.js';

/** The letter of each right, in the order of the rights' bits. */
const LETTERS = 'rwcldxyanm';
const BITS = { READ: 1, WRITE: 2, CREATE: 4, LIST: 8, DELETE: 16, READ_ACL: 32, WRITE_ACL: 64, ALL: 128, NONE: 256 };

export type Right = Exclude<keyof typeof BITS, 'ALL' | 'NONE'>;

const TYPES = new Map<string, Acl['type']>([
  ['user', 'USER'],
  ['group', 'GROUP'],
  ['world', 'WORLD'],
  ['anonymous', 'ANONYMOUS'],
  ['client_ip', 'CLIENT_IP'],
  ['ip', 'CLIENT_IP'],
]);

const bitsOf = ({ rights }: Acl): number => (rights[0] ?? 0) | ((rights[1] ?? 0) << 8);

function entry(type: Acl['type'], name: string, bits: number, aclScope: Acl['aclScope']): Acl {
  const rights = Buffer.allocUnsafe(bits > 255 ? 2 : 1);
  rights[0] = bits;
  if (bits > 255) rights[1] = bits >> 8;
  return { type, name, rights, aclScope };
}

const withBits = (acl: Acl, bits: number): Acl => ({ ...acl, ...entry(acl.type, acl.name, bits, acl.aclScope) });

/** Parses ACLs from text, merging entries for the same subject. Each text may hold several, separated by commas. */
export function parseAcls(texts: readonly string[] = []): Acl[] {
  return addAcls([], texts.flatMap((text) => text.split(',')).map(parseAcl));
}

function parseAcl(text: string): Acl {
  const refuse = (reason: string) => new OzoneError('INVALID_REQUEST', `the ACL ${quote(text)} ${reason}`);
  const [, kind, name = '', letters = '', scope = 'ACCESS'] =
    /^([^:]*):(.*):([^:[]*)(?:\[(\w*)\])?$/.exec(text.trim()) ?? [];
  if (kind === undefined) throw refuse('is not of the form type:name:rights[SCOPE]');
  const type = TYPES.get(kind.toLowerCase());
  if (!type) throw refuse('must be for a user, group, world, anonymous or ip');
  if (scope !== 'ACCESS' && scope !== 'DEFAULT') throw refuse('must have the scope ACCESS or DEFAULT');
  const bits = Array.from(letters, (letter) => LETTERS.indexOf(letter));
  if (bits.length === 0 || bits.includes(-1)) throw refuse(`must have rights, from the letters ${LETTERS}`);
  const isNameless = type === 'WORLD' || type === 'ANONYMOUS';
  if (isNameless ? name !== '' && name !== type : name === '')
    throw refuse(isNameless ? 'cannot have a name' : 'needs a name');
  return entry(
    type,
    isNameless ? type : name,
    bits.reduce((all, bit) => all | (1 << bit), 0),
    scope,
  );
}

/** Formats a stored ACL entry as text, such as `user:ada:rw[ACCESS]`. */
export function formatAcl(acl: Acl): string {
  const type = acl.type === 'CLIENT_IP' ? 'ip' : String(acl.type).toLowerCase();
  const name = acl.type === 'WORLD' || acl.type === 'ANONYMOUS' ? '' : acl.name;
  const letters = [...LETTERS].filter((_, bit) => bitsOf(acl) & (1 << bit));
  return `${type}:${name}:${letters.join('')}[${acl.aclScope}]`;
}

/** Returns a text that two entries share exactly if they are for the same subject and scope. */
const subjectOf = ({ type, aclScope, name }: Acl): string => `${type} ${aclScope} ${name}`;

export function addAcls(acls: readonly Acl[], added: readonly Acl[]): Acl[] {
  const result = [...acls];
  // If a stored list has a subject twice, its first entry takes the rights.
  const positions = new Map(acls.map((acl, at) => [subjectOf(acl), at] as const).reverse());
  for (const acl of added) {
    const subject = subjectOf(acl);
    const at = positions.get(subject) ?? result.length;
    const present = result[at];
    result[at] = present ? withBits(present, bitsOf(present) | bitsOf(acl)) : acl;
    positions.set(subject, at);
  }
  return result;
}

/** `removed` must have each subject only once, as a result of `parseAcls` does. */
export function removeAcls(acls: readonly Acl[], removed: readonly Acl[]): Acl[] {
  const bySubject = new Map(removed.map((acl) => [subjectOf(acl), acl]));
  return acls.flatMap((acl) => {
    const other = bySubject.get(subjectOf(acl));
    if (!other) return acl;
    const left = bitsOf(acl) & ~bitsOf(other);
    return left === 0 ? [] : withBits(acl, left);
  });
}

export function copyAcls(acls: readonly Acl[]): Acl[] {
  return acls.map((acl) => withBits(acl, bitsOf(acl)));
}

export const isDefault = (acl: Acl): boolean => acl.aclScope === 'DEFAULT';

/**
 * Returns the ACLs of a new object: its creator's entries, the requested entries, and the parent's DEFAULT entries,
 * which are inherited with the given scope.
 */
export function newAcls(
  user: User,
  requested: readonly string[] | undefined,
  parent: readonly Acl[],
  scope: 'ACCESS' | 'DEFAULT',
): Acl[] {
  let acls = [entry('USER', user.name, BITS.ALL, 'ACCESS')];
  const group = user.groups?.[0];
  if (group !== undefined) acls.push(entry('GROUP', group, BITS.READ | BITS.LIST, 'ACCESS'));
  if (requested) acls = addAcls(acls, parseAcls(requested));
  if (!parent.some(isDefault)) return acls;
  return addAcls(
    acls,
    parent.filter(isDefault).map((acl) => entry(acl.type, acl.name, bitsOf(acl), scope)),
  );
}

/**
 * Returns whether any entry grants the right to the user. The scope is ignored, because a directory inherits its
 * entries with the scope DEFAULT and would otherwise deny what they grant.
 */
export function grants(acls: readonly Acl[], user: User, right: Right): boolean {
  return acls.some((acl) => bitsOf(acl) & (BITS[right] | BITS.ALL) && !(bitsOf(acl) & BITS.NONE) && isFor(acl, user));
}

function isFor({ type, name }: Acl, user: User): boolean {
  if (type === 'USER') return name === user.name;
  if (type === 'GROUP') return user.groups?.includes(name) === true;
  return type === 'CLIENT_IP' ? name === user.ip : type === 'WORLD' || type === 'ANONYMOUS';
}
