import fs from 'node:fs';
import os from 'node:os';
import type { User } from '../protocol/operations.js';
import type { Settings } from '../settings/settings.js';

/** Reads the settings that requests consult, so that no request has to parse them. */
export function configOf(settings: Settings, blockSize = settings.get('ozone.scm.block.size')) {
  return {
    settings,
    isAclEnabled: settings.get('ozone.acl.enabled'),
    administrators: new Set([processUser().name, ...settings.get('ozone.administrators')]),
    administratorGroups: new Set(settings.get('ozone.administrators.groups')),
    isS3Strict: settings.get('ozone.om.namespace.s3.strict'),
    checksKeyCharacters: settings.get('ozone.om.keyname.character.check.enabled'),
    hasFileSystemPaths: settings.get('ozone.om.enable.filesystem.paths'),
    defaultLayout: settings.get('ozone.default.bucket.layout'),
    defaultReplication: settings.get('ozone.server.default.replication'),
    blockSize: Math.max(1, blockSize),
    maxPreallocatedBlocks: Math.min(settings.get('ozone.key.preallocation.max.blocks'), 2 ** 16),
    maxVolumesPerUser: settings.get('ozone.om.user.max.volume'),
    maxBuckets: settings.get('ozone.om.max.buckets'),
    maxPageSize: settings.get('ozone.om.server.list.max.size'),
    minPartSize: settings.get('ozone.om.multipart.part.minimum.size'),
  } as const;
}

export type Config = ReturnType<typeof configOf>;

let ownUser: User | undefined;

/** Returns the user who runs this process, with the primary group if `/etc/group` names it. */
export function processUser(): User {
  ownUser ??= Object.freeze({ name: userName(), groups: Object.freeze(primaryGroup()) });
  return ownUser;
}

function userName(): string {
  try {
    return os.userInfo().username;
  } catch {
    // In a container, the process may have a user id that has no name.
    return String(process.getuid?.());
  }
}

function primaryGroup(): string[] {
  try {
    return (
      new RegExp(`^([^:\\n]+):[^:\\n]*:${process.getgid?.()}:`, 'm')
        .exec(fs.readFileSync('/etc/group', 'utf8'))
        ?.slice(1) ?? []
    );
  } catch {
    return [];
  }
}
