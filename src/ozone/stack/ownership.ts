// Protects keys whose blocks belong to another store. Apache Ozone, or a program with its own allocator, may have put
// keys in om.db. Their rows are the only record from which those blocks can be freed, so they must never be expired or
// purged here.

import fs from 'node:fs';
import path from 'node:path';
import { ShaleError } from '../../index.js';
import type { BlockId } from '../blocks/block-store.js';
import { volumeIn } from '../blocks/local-store.js';
import { datanodeDatabase } from '../databases/datanode.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import { blockIdsOf, latestBlocks } from '../namespace/deleted.js';
import { quote } from '../protocol/errors.js';
import type { KeyInfo } from '../protocol/metadata.js';
import type { OmDatabase } from '../recon/sources.js';

const OPEN_TABLES = ['openKeyTable', 'openFileTable'] as const;

const nameOf = (key: KeyInfo): string => quote(`/${key.volumeName}/${key.bucketName}/${key.keyName}`);

/** Returns whether a block was made by a namespace without an allocator, and so has no contents anywhere. */
export const isRecordOnly = ({ containerID }: BlockId): boolean => containerID === 0n;

function* allKeys({ tables, hasTable }: OmDatabase): Generator<KeyInfo> {
  for (const name of (['keyTable', 'fileTable', ...OPEN_TABLES] as const).filter(hasTable)) {
    yield* tables[name].values();
  }
  if (hasTable('deletedTable')) for (const { keyInfo } of tables.deletedTable.values()) yield* keyInfo;
  if (!hasTable('multipartInfoTable')) return;
  for (const upload of tables.multipartInfoTable.values()) yield* upload.partKeyInfoList.map((it) => it.partKeyInfo);
}

/**
 * Throws if om.db has keys with real blocks but the directory has no block store. Opening would otherwise create an
 * empty store for keys whose contents are elsewhere. The check changes nothing on disk.
 */
export async function checkStoreIsThere(om: string, home: string): Promise<void> {
  const volume = volumeIn(home);
  const isDatabase = (directory: string) => fs.existsSync(path.join(directory, 'CURRENT'));
  // Test om.db first. A concurrent first writer creates the store before om.db, so it cannot be caught in between.
  if (!isDatabase(om) || isDatabase(path.join(volume, datanodeDatabase.name))) return;
  await using db = await openDatabase(omDatabase, om, { readOnly: true });
  for (const key of allKeys(db)) {
    if (blockIdsOf(key).every(isRecordOnly)) continue;
    throw new ShaleError(
      'NOT_SUPPORTED',
      `${om} can only be read here: it has keys, such as ${nameOf(key)}, whose blocks are not in ${volume}`,
    );
  }
}

/**
 * Throws if an open key has blocks of another store. Opening for writing abandons all open keys, and the program that
 * opened such a key may still intend to commit it.
 */
export function checkOpenKeys(db: OmDatabase, owns: (block: BlockId) => boolean): void {
  for (const name of OPEN_TABLES) {
    for (const key of db.tables[name].values()) {
      if (latestBlocks(key).every(({ blockID }) => owns(blockID.containerBlockID))) continue;
      throw new ShaleError(
        'NOT_SUPPORTED',
        `${db.path} can only be read here: ${nameOf(key)} is open with blocks of another store. ` +
          'Commit or abort it in the program that opened it',
      );
    }
  }
}
