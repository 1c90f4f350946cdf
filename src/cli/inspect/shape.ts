// A summary of a database's SSTs by family and level, which `shale stats` and `shale view` present.

import { open } from '../../api/open.js';
import type { LiveFile } from '../../engine/live-files.js';

export interface FamilyShape {
  readonly name: string;
  /** The size of the memtable after the WALs have been replayed into it. */
  readonly unflushedBytes: number;
  /** The SSTs of each level, down to the deepest level that has any. */
  readonly levels: readonly (readonly LiveFile[])[];
}

export interface DatabaseShape {
  readonly path: string;
  readonly sequence: number;
  readonly families: readonly FamilyShape[];
}

/** Sums over a set of SSTs. A count is undefined if any of the SSTs does not record it, as LevelDB's do not. */
export interface Totals {
  readonly files: number;
  readonly bytes: number;
  readonly entries: number | undefined;
  readonly deletions: number | undefined;
  readonly rangeDeletions: number | undefined;
}

/** Reads a database's shape. It takes no lock and writes nothing. */
export async function readShape(directory: string): Promise<DatabaseShape> {
  const db = await open(directory, { readOnly: true });
  try {
    const { sequence, columnFamilies } = db.stats();
    const levelsOf = new Map(db.columnFamilyNames().map((name): [string, LiveFile[][]] => [name, []]));
    for (const file of db.liveFiles()) {
      const levels = levelsOf.get(file.family) ?? [];
      while (levels.length <= file.level) levels.push([]);
      levels[file.level]?.push(file);
    }
    const families = [...levelsOf].map(([name, levels]) => ({
      name,
      unflushedBytes: columnFamilies[name]?.memtableBytes ?? 0,
      levels,
    }));
    return { path: db.path, sequence, families };
  } finally {
    await db.close();
  }
}

export function totalsOf(files: readonly LiveFile[]): Totals {
  const sum = (count: 'size' | 'entries' | 'deletions' | 'rangeDeletions'): number | undefined =>
    files.some((file) => file[count] === undefined)
      ? undefined
      : files.reduce((all, file) => all + (file[count] ?? 0), 0);
  return {
    files: files.length,
    bytes: sum('size') ?? 0,
    entries: sum('entries'),
    deletions: sum('deletions'),
    rangeDeletions: sum('rangeDeletions'),
  };
}

export const allFiles = ({ families }: DatabaseShape): LiveFile[] => families.flatMap(({ levels }) => levels.flat());

/** Formats the share of the entries that are deletions. */
export function tombstoneText({ entries, deletions }: Pick<Totals, 'entries' | 'deletions'>): string {
  if (!entries || deletions === undefined) return '-';
  const percent = (100 * deletions) / entries;
  return percent > 0 && percent < 0.1 ? '<0.1%' : `${Number(percent.toFixed(1))}%`;
}
