// The files that a page takes its reader to have already. Each scene is given the page's directory.
import fs from 'node:fs';
import path from 'node:path';
import { cephTable, open } from '#dist/index.js';
import { datanodeDatabase, omDatabase, openDatabase } from '#dist/ozone/index.js';

async function someData(directory) {
  const db = await open(path.join(directory, 'data'));
  await db.put('users/ada', 'admin');
  await db.close();
}

async function monitorStore(directory) {
  const db = await open(path.join(directory, 'mon/store.db'));
  await cephTable(db)
    .batch()
    .put(['osdmap', 'last_committed'], Buffer.from('0c00000000000000', 'hex'))
    .put(['osdmap', 'full_12'], 'a map')
    .put(['mon_config_key', 'config/name'], 'value')
    .commit();
  await db.close();
}

async function ozoneDatabases(directory) {
  const om = await openDatabase(omDatabase, path.join(directory, 'om.db'));
  const acls = ['ada', 'alan'].map((name) => ({ type: 'USER', name, rights: Buffer.of(1), aclScope: 'ACCESS' }));
  const bucket = {
    volumeName: 's3v',
    bucketName: 'photos',
    isVersionEnabled: false,
    storageType: 'DISK',
    owner: 'ada',
    acls,
  };
  await om.tables.bucketTable.put('/s3v/photos', bucket);
  await om.close();
  fs.writeFileSync(
    path.join(directory, 'row.json'),
    omDatabase.tables.bucketTable.value.toText({ ...bucket, owner: undefined }),
  );
  await (await openDatabase(datanodeDatabase, path.join(directory, 'container.db'))).close();
}

export const SCENES = {
  'docs/reference/command-line.md': monitorStore,
  'docs/ozone/tools.md': ozoneDatabases,
  'docs/reference/repair.md': someData,
};
