// Checks the options that a caller gives for a family against those that its OPTIONS file records.

import { isDeepStrictEqual } from 'node:util';
import { quoted } from '../util/check.js';
import { invalidArgument, notSupported } from '../util/errors.js';
import { isReservedName, operatorSpelling } from './operator-names.js';
import type { FamilySettings } from './settings.js';
import { BLOCK_BASED, type StoredFamily } from './stored-family.js';

type Settings = Partial<FamilySettings>;

/** Throws if the family cannot be read correctly with these options. `where` names the family in the message. */
export function checkStored(where: string, stored: StoredFamily, recorded: Settings, given: Settings): void {
  const { comparator, operator, table } = stored;
  if (comparator !== '' && recorded.order === undefined) {
    const feature = comparator.endsWith('.u64ts') ? 'user-defined timestamps' : 'an unknown comparator';
    throw notSupported(`${where} uses ${feature} (${quoted(comparator)})`);
  }
  if (table.title !== BLOCK_BASED) throw notSupported(`${where} uses ${table.title}, not block-based tables`);
  if (operator.id !== '' && recorded.mergeOperator === undefined && !('mergeOperator' in given)) {
    const url = stored.options.note('merge_operator_url');
    const detail = url
      ? `, last loaded from ${quoted(url)}`
      : isReservedName(operator.id)
        ? ', with no record of its delimiter'
        : '';
    throw notSupported(
      `${where} uses the merge operator ${quoted(operator.id)}${detail}: ` +
        'give it as the mergeOperator option, or give null to open without it',
    );
  }
  if (given.ttl !== undefined && recorded.ttl === undefined) {
    throw invalidArgument(
      `ttl cannot be added: ${where} has none, so its values do not end in a write time. If they do, and ldb dropped ` +
        'the record, set compaction_filter_factory=TtlCompactionFilterFactory in that file',
    );
  }
}

/**
 * Checks a writable open of another program's database. The owner will go on with the options in its own code, so a
 * change that would spoil its data is refused. Returns warnings of changes that the owner must follow.
 */
export function checkAgainstOwner(where: string, stored: StoredFamily, recorded: Settings, given: Settings): string[] {
  const [theirs, ours] = [recorded.mergeOperator, given.mergeOperator];
  // The first flush would fold the owner's operands with the wrong operator, and that cannot be undone.
  if (theirs && ours && ours.type !== 'module' && stored.namesOwnersOperator && !isDeepStrictEqual(theirs, ours)) {
    throw invalidArgument(
      `mergeOperator ${quoted(operatorSpelling(ours))} is not the ${quoted(operatorSpelling(theirs))} with which another ` +
        `program wrote ${where}. To change it all the same, remove merge_operator from that file`,
    );
  }
  const levelCount = recorded.levelCount ?? Number.POSITIVE_INFINITY;
  if ((given.levelCount ?? 0) <= levelCount) return [];
  return [`${where} had ${levelCount} levels: its owner must raise num_levels to ${given.levelCount} to open it again`];
}
