export * from './datanode.js';
export * from './hdds.js';
export * from './om.js';
export * from './om-keys.js';
export * from './recon.js';
