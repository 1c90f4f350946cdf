// Secrets are hidden in the lossless form, before anything else is made of a value, so no filter or view can see them.

import { type Field, type Json, messages, type TableDefinition } from '../../../ozone/index.js';
import type { Flag } from '../common/command.js';

export const MASK = '********';
export const SHOW_SECRETS: Flag = { names: ['--show-secrets'], help: `prints secrets in place of ${MASK}` };

type Fields = readonly Field[];
type Message = Record<string, Json>;

/** By the fields of their message. Its unknown fields are hidden too. */
const SECRETS = new Map<Fields, readonly string[]>([
  [messages.S3Secret.fields, ['awsSecret']],
  [messages.FileEncryptionInfoProto.fields, ['key', 'iv']],
  [messages.TokenProto.fields, ['password']],
  [messages.OMTokenProto.fields, ['signature']],
]);

/** Calls `visit` with a message in the lossless form and with each one inside it. */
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

/** Replaces each secret, in place. The JSON need not have been checked. */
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

/** A delegation token's key is a message, which may hold a signature. */
export function keyText(table: TableDefinition, key: Buffer, showsSecrets: boolean): string {
  const text = table.keyToText(key);
  if (showsSecrets || table.name !== 'dTokenTable' || text.startsWith('hex:')) return text;
  return JSON.stringify(hideSecrets(JSON.parse(text), messages.OMTokenProto.fields));
}
