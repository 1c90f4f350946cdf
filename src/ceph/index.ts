// The entry point `shaledb/ceph`. The root entry point exports the same names.
export { type CephKey, type CephTable, cephTable } from './ceph-table.js';
