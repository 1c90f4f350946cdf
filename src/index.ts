// The entry point `shaledb`.
export * from './api/index.js';
export { type CephKey, type CephTable, cephTable } from './ceph/index.js';
