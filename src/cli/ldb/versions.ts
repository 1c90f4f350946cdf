// `idump`, which prints every stored version of each key.

import { encodeInternalKey, type InternalKey } from '../../format/internal-key.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { before, GroupCounts } from './counts.js';
import { visitVersions } from './entries.js';
import { jsonField, printBare, printInternalKey } from './formatting.js';
import { openForReading, within } from './opening.js';

/**
 * RocksDB's ldb finds the trailer of an internal key by looking for these bytes, the kinds of a delete and of a put.
 */
const TRAILER_STARTS = [0, 1];

export function idump(args: Arguments, terminal: Terminal): Promise<void> {
  const { out } = terminal;
  const limits = args.limits(args.isSet('input_key_hex'));
  const groups = GroupCounts.ifAsked(args, out, TRAILER_STARTS);
  const [isJson, isCount] = [args.isSet('json'), args.isSet('count_only')];
  const { hexKeys, hexValues, maxKeys } = args;
  const show = (key: InternalKey, value: Buffer): void => {
    if (groups) {
      const encoded = encodeInternalKey(key);
      groups.add(encoded, before(encoded, TRAILER_STARTS).length + before(value, TRAILER_STARTS).length);
    } else if (isJson) {
      const { user, sequence, kind } = key;
      out.json({ key: jsonField(user, hexKeys), sequence, type: kind, value: jsonField(value, hexValues) });
    } else {
      printBare(printInternalKey(out, key, hexKeys).text(' => '), value, hexValues).line();
    }
  };
  return within(openForReading(args, terminal), (opened) => {
    let count = 0;
    visitVersions(opened, limits, terminal, ({ key, value, sequence, kind }) => {
      if (groups || !isCount) show({ user: key.bytes, sequence, kind }, value.bytes);
      return ++count < maxKeys;
    });
    if (groups) groups.finish();
    else if (!isJson) out.line(`Internal keys in range: ${count}`);
    else if (isCount) out.json({ count });
  });
}
