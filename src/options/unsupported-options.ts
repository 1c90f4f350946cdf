// Looks up the entries of an OPTIONS file in rocksdb-features.ts, to find those that we refuse and those that we do not
// know.

import { quoted } from '../util/check.js';
import type { Section } from './options-file.js';
import { type Feature, ROCKSDB_FEATURES } from './rocksdb-features.js';
import { BLOCK_BASED } from './stored-family.js';

/** The ways in which RocksDB spells an option that is not in use. */
const OFF = ['', 'false', '0', 'nullptr'];
const MAX_NAMES_SHOWN = 20;

const FEATURES_BY_SECTION = new Map([
  ['DBOptions', ROCKSDB_FEATURES.dbOptions],
  ['CFOptions', ROCKSDB_FEATURES.familyOptions],
  [BLOCK_BASED, ROCKSDB_FEATURES.tableOptions],
]);

/** An option that is turned on in the file, and that we do not implement. */
export interface RefusedOption {
  readonly refuses: NonNullable<Feature['refuses']>;
  /** The feature's name for an error message. It completes "uses …". */
  readonly description: string;
}

export function refusedOptionsIn(section: Section): RefusedOption[] {
  return Object.entries(FEATURES_BY_SECTION.get(section.title) ?? {}).flatMap(([name, { refuses, reason }]) =>
    refuses && !OFF.includes(section.get(name)?.trim() ?? '') ? { refuses, description: `${reason} (${name})` } : [],
  );
}

/**
 * Returns one warning that names every option and section missing from rocksdb-features.ts, or none if all are known.
 */
export function warnOfUnknownOptions(path: string, sections: readonly Section[]): string[] {
  const unknown = new Set(
    sections.flatMap(({ title, names }) => {
      const features = FEATURES_BY_SECTION.get(title);
      if (!features) return title === 'Version' ? [] : `[${title}]`;
      // A field of a structure may be given by itself, as in `compaction_options_fifo.allow_compaction`.
      return names.filter((name) => !Object.hasOwn(features, name.split('.')[0] as string));
    }),
  );
  if (unknown.size === 0) return [];
  const shown = [...unknown].slice(0, MAX_NAMES_SHOWN).map(quoted).join(', ');
  const more = unknown.size > MAX_NAMES_SHOWN ? ` and ${unknown.size - MAX_NAMES_SHOWN} more` : '';
  return [`${path} has options that shaledb does not know, and so keeps but does not act on: ${shown}${more}`];
}
