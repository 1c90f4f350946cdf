// Masks the secrets in stored values. They are masked in the lossless JSON form, before any filter or view is applied,
// so that neither can reveal them.

import { type Field, type Json, messages, type TableDefinition } from '../../../ozone/index.js';
import type { Flag } from '../common/command.js';

export const MASK = '********';
export const SHOW_SECRETS: Flag = { names: ['--show-secrets'], help: `prints secrets in place of ${MASK}` };

type Fields = readonly Field[];
type Message = Record<string, Json>;

/**
 * The names of the secret fields of each message type, keyed by the type's list of fields. The unknown fields of these
 * types are masked too.
 */
const SECRETS = new Map<Fields, readonly string[]>([
  [messages.S3Secret.fields, ['awsSecret']],
  [messages.FileEncryptionInfoProto.fields, ['key', 'iv']],
  [messages.TokenProto.fields, ['password']],
  [messages.OMTokenProto.fields, ['signature']],
]);

/** Calls `visit` for a message in the lossless form, and for every message nested in it. */
export function eachMessage(
  json: Json,
  fields: Fields | undefined,
  visit: (it: Message, fields: Fields) => void,
): void {
  if (!fields || typeof json !== 'object' || json === null) return;
  if (Array.isArray(json)) {
    for (const item of json) eachMessage(item, fields, visit);
    return;
  }
  for (const { name, type } of fields) {
    if (typeof type === 'object' && type.kind === 'message') eachMessage(json[name] ?? null, type.fields, visit);
  }
  visit(json, fields);
}

/** Replaces each secret in place. `json` may be unchecked input from the user. */
export function hideSecrets(
  json: Json,
  fields: Fields | undefined,
  hide: (secret: Json) => unknown = () => MASK,
): Json {
  const replace = (message: Message, name: string): void => {
    if (message?.[name] !== undefined) message[name] = hide(message[name]) as Json;
  };
  eachMessage(json, fields, (message, its) => {
    // A key in a GDPR bucket has its cipher's key among its metadata.
    if (its === messages.KeyValue.fields && message.key === 'secret') replace(message, 'value');
    const names = SECRETS.get(its);
    if (!names) return;
    for (const name of names) replace(message, name);
    for (const unknown of [message.$unknown ?? []].flat()) replace(unknown as Message, 'data');
  });
  return json;
}

/** Returns a row's key as text. A delegation token's key is itself a message, whose signature is masked. */
export function keyText(table: TableDefinition, key: Buffer, showsSecrets: boolean): string {
  const text = table.keyToText(key);
  if (showsSecrets || table.name !== 'dTokenTable' || text.startsWith('hex:')) return text;
  return JSON.stringify(hideSecrets(JSON.parse(text), messages.OMTokenProto.fields));
}
