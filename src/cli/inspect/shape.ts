import { open } from '../../api/open.js';
import type { LiveFile } from '../../engine/live-files.js';

export interface FamilyShape {
  readonly name: string;
  /** Of the memtable that the logs fill. */
  readonly unflushedBytes: number;
  /** Down to the deepest that has a table. */
  readonly levels: readonly (readonly LiveFile[])[];
}

export interface DatabaseShape {
  readonly path: string;
  readonly sequence: number;
  readonly families: readonly FamilyShape[];
}

/** A count is undefined if some table, as LevelDB's do, records none. */
export interface Totals {
  readonly files: number;
  readonly bytes: number;
  readonly entries: number | undefined;
  readonly deletions: number | undefined;
  readonly rangeDeletions: number | undefined;
}

/** Takes no lock and writes nothing. */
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

/** The share of the entries that are deletions. */
export function tombstoneText({ entries, deletions }: Pick<Totals, 'entries' | 'deletions'>): string {
  if (!entries || deletions === undefined) return '-';
  const percent = (100 * deletions) / entries;
  return percent > 0 && percent < 0.1 ? '<0.1%' : `${Number(percent.toFixed(1))}%`;
}
