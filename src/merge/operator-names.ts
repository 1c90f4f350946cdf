// How an OPTIONS file spells merge operators.

import type { StoredObject } from '../options/options-file.js';
import type { MergeOperator } from '../options/settings.js';

const CLASS_NAMES = { uint64Add: 'UInt64AddOperator', max: 'MaxOperator', put: 'PutOperator' } as const;

/** Followed by the hex of a delimiter that RocksDB's parser would trim, unescape or choke on. */
const ENCODED_APPEND = 'shaledb.StringAppend.';

export function operatorSpelling(operator: MergeOperator): string {
  if (operator.type === 'module') return operator.name;
  if (operator.type !== 'stringAppend') return CLASS_NAMES[operator.type];
  const { delimiter } = operator;
  if (delimiter !== delimiter.trim() || /[{}\\\ufffd]/.test(delimiter)) {
    return ENCODED_APPEND + Buffer.from(delimiter).toString('hex');
  }
  return `{id=StringAppendOperator;delimiter=${delimiter.includes(';') ? `{${delimiter}}` : delimiter};}`;
}

/** Undefined if the object is not an operator that we have built in. */
export function builtInOperator({ id, fields }: StoredObject): MergeOperator | undefined {
  switch (id) {
    case CLASS_NAMES.uint64Add:
    case 'uint64add':
      return { type: 'uint64Add' };
    case CLASS_NAMES.max:
    case 'max':
      return { type: 'max' };
    case CLASS_NAMES.put:
    case 'put':
    case 'put_v1':
      return { type: 'put' };
    case 'StringAppendOperator':
    case 'StringAppendTESTOperator':
    case 'stringappend':
    case 'stringappendtest': {
      const delimiter = fields.get('delimiter') ?? ',';
      // The replacement character stands for bytes that are not text, which we could not reproduce.
      return delimiter.includes('\ufffd') ? undefined : { type: 'stringAppend', delimiter };
    }
    default:
      if (!id.startsWith(ENCODED_APPEND)) return undefined;
      return { type: 'stringAppend', delimiter: Buffer.from(id.slice(ENCODED_APPEND.length), 'hex').toString() };
  }
}
