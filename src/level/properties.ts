import type { Database } from '../index.js';

/**
 * Returns one of LevelDB's properties, computed from the engine's statistics. As in LevelDB's bindings, an unknown name
 * gives an empty string.
 */
export function getProperty(db: Database, name: string): string {
  const { columnFamilies, blockCache } = db.stats();
  const { levels = [], memtableBytes = 0 } = columnFamilies.default ?? {};
  const level = /^leveldb\.num-files-at-level(\d+)$/.exec(name)?.[1];
  if (level !== undefined) return String(levels[Number(level)]?.files ?? '');
  switch (name) {
    case 'leveldb.approximate-memory-usage':
      return String(blockCache.bytes + memtableBytes);
    case 'leveldb.stats': {
      const rows = levels.map(({ files, bytes }, at) =>
        files > 0 ? `${pad(at, 3)} ${pad(files, 8)} ${pad(Math.round(bytes / 2 ** 20), 8)}\n` : '',
      );
      return `Level  Files Size(MB)\n${'-'.repeat(21)}\n${rows.join('')}`;
    }
    case 'leveldb.sstables':
      return listSsts(db, levels.length);
    default:
      return '';
  }
}

function listSsts(db: Database, levelCount: number): string {
  const sections = Array.from({ length: levelCount }, (_, level) => `--- level ${level} ---\n`);
  for (const { family, level, name, size, smallestKey, largestKey } of db.liveFiles()) {
    if (family !== 'default') continue;
    sections[level] += ` ${Number.parseInt(name, 10)}:${size}[${quote(smallestKey)} .. ${quote(largestKey)}]\n`;
  }
  return sections.join('');
}

const pad = (number: number, width: number): string => String(number).padStart(width);

const escapeByte = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;

const quote = (key: Buffer): string => `'${key.toString('latin1').replace(/[^ -~]/g, escapeByte)}'`;
