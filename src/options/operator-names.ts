// Converts between merge operators and their spellings in an OPTIONS file:
//
//   UInt64AddOperator, MaxOperator, PutOperator        a built-in operator without arguments
//   {id=StringAppendOperator;delimiter=,;}             string append
//   shaledb.StringAppend.<hex>                         string append, with a delimiter that RocksDB cannot parse
//   {id=TtlMergeOperator;user_operator=<spelling>;}    any operator, in a family with a TTL
//   any other name                                     a module, or another program's own operator

import { bytesOfText, textOfBytes } from '../format/byte-text.js';
import { parseObject, type StoredObject } from './options-file.js';
import type { MergeOperator } from './settings.js';

const CLASS_NAMES = { uint64Add: 'UInt64AddOperator', max: 'MaxOperator', put: 'PutOperator' } as const;

/** This prefix is followed by the hex of a delimiter that RocksDB's parser would trim, unescape or reject. */
const ENCODED_APPEND = 'shaledb.StringAppend.';

const TTL_WRAPPER = 'TtlMergeOperator';
const TTL_SPELLING = /^\{id=TtlMergeOperator;user_operator=(.*);\}$/s;
const APPEND_SPELLING = /^\{id=(StringAppend(?:TEST)?Operator);delimiter=(.*);\}$/s;

export function operatorSpelling(operator: MergeOperator): string {
  if (operator.type === 'module') return operator.name;
  if (operator.type !== 'stringAppend') return CLASS_NAMES[operator.type];
  const { delimiter } = operator;
  if (delimiter !== delimiter.trim() || /[{}\\\ufffd]/.test(delimiter)) {
    return ENCODED_APPEND + bytesOfText(delimiter).toString('hex');
  }
  return `{id=StringAppendOperator;delimiter=${delimiter.includes(';') ? `{${delimiter}}` : delimiter};}`;
}

/**
 * Parses an operator's spelling, and removes any TTL wrapper. RocksDB writes a delimiter unescaped, even one with `;`
 * or a brace, so the delimiter is taken to run to the end of the object. We put braces round a delimiter that has `;`,
 * so that RocksDB can read it back. `isDelimiterLiteral` says that RocksDB wrote it, so that any braces are part of it.
 */
export function parseOperator(spelling: string, isDelimiterLiteral: boolean): StoredObject {
  const [, id, delimiter = ''] = APPEND_SPELLING.exec(spelling) ?? [];
  if (id) {
    const unbraced = isDelimiterLiteral ? undefined : /^\{([^{}]*;[^{}]*)\}$/.exec(delimiter)?.[1];
    return { id, fields: new Map([['delimiter', unbraced ?? delimiter]]) };
  }
  const operator = parseObject(spelling);
  const wrapped =
    TTL_SPELLING.exec(spelling)?.[1] ??
    (operator.id === TTL_WRAPPER ? (operator.fields.get('user_operator') ?? '') : undefined);
  return wrapped === undefined ? operator : parseOperator(wrapped, isDelimiterLiteral);
}

/** Returns whether RocksDB or we would take this name for a built-in operator, or for none. */
export function isReservedName(name: string): boolean {
  const fields = new Map([['delimiter', '']]);
  return name === 'nullptr' || name === TTL_WRAPPER || builtInOperator({ id: name, fields }) !== undefined;
}

/** Returns the built-in operator that a stored object names, or undefined if it names none. */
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
      const delimiter = fields.get('delimiter');
      // RocksDB leaves out an empty delimiter, and its older versions leave out every delimiter. So a missing one is
      // unknown.
      return delimiter === undefined ? undefined : { type: 'stringAppend', delimiter };
    }
    default:
      if (!id.startsWith(ENCODED_APPEND)) return undefined;
      return { type: 'stringAppend', delimiter: textOfBytes(Buffer.from(id.slice(ENCODED_APPEND.length), 'hex')) };
  }
}
