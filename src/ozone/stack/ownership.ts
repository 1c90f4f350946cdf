// Real Ozone, or a program with a store of its own, may have put keys in om.db. Only their rows can ever free those
// blocks, so nothing here may expire or purge them.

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

/** A namespace without an allocator gives such ids, and no bytes are behind them anywhere. */
export const isRecordOnly = ({ containerID }: BlockId): boolean => containerID === 0n;

function* allKeys({ tables, hasTable }: OmDatabase): Generator<KeyInfo> {
  for (const name of (['keyTable', 'fileTable', ...OPEN_TABLES] as const).filter(hasTable)) {
    yield* tables[name].values();
  }
  if (hasTable('deletedTable')) for (const { keyInfo } of tables.deletedTable.values()) yield* keyInfo;
  if (!hasTable('multipartInfoTable')) return;
  for (const upload of tables.multipartInfoTable.values()) yield* upload.partKeyInfoList.map((it) => it.partKeyInfo);
}

/** Refuses, before anything is changed, to start an empty store for keys whose bytes are somewhere else. */
export async function checkStoreIsThere(om: string, home: string): Promise<void> {
  const volume = volumeIn(home);
  const isDatabase = (directory: string) => fs.existsSync(path.join(directory, 'CURRENT'));
  // In this order, since a first writer makes them in the other.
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

/** The open keys of a writer that is gone are given up. Another program may mean to come back to its own. */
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
