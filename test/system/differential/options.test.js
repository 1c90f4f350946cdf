// The table of RocksDB's features, the real programs and the values that the differential test tries must agree.
import { describe, expect, it } from 'vitest';
import { ROCKSDB_FEATURES } from '#dist/options/rocksdb-features.js';
import { needsOwner, OWNER_VERSIONS } from '../../support/owner/owner.js';
import { choicesFor } from './draw-setup.js';
import { CHANCES, OPTION_VALUES, UNVARIED } from './option-values.js';
import { ownerDefaults } from './owner-defaults.js';

const GROUPS = Object.keys(OPTION_VALUES);
const namesIn = (groups) => GROUPS.flatMap((group) => Object.keys(groups[group]).map((name) => [group, name]));
const notInTable = (groups) => namesIn(groups).filter(([group, name]) => !(name in ROCKSDB_FEATURES[group]));

describe('the table of options', () => {
  it.for(OWNER_VERSIONS)('has every option that RocksDB %s writes', (version, context) => {
    needsOwner(context, version);
    const written = ownerDefaults(version);
    expect(namesIn(written).length).toBeGreaterThan(150);
    expect(notInTable(written)).toEqual([]);
  });

  it('has every option that the differential test names', () => {
    expect(notInTable(OPTION_VALUES)).toEqual([]);
    const known = namesIn(ROCKSDB_FEATURES).map(([, name]) => name);
    expect(Object.keys({ ...UNVARIED, ...CHANCES }).filter((name) => !known.includes(name))).toEqual([]);
  });

  it('has only options that the differential test varies, or says why it cannot', (context) => {
    for (const version of OWNER_VERSIONS) needsOwner(context, version);
    const owners = OWNER_VERSIONS.map((version) => ({ version, defaults: ownerDefaults(version) }));
    // An option that has moved between groups is varied in the one where the owners have it.
    const varied = namesIn(ROCKSDB_FEATURES)
      .filter(([group, name]) => owners.some((owner) => choicesFor(group, name, owner).length > 0))
      .map(([, name]) => name);
    expect(namesIn(ROCKSDB_FEATURES).filter(([, name]) => !varied.includes(name) && !(name in UNVARIED))).toEqual([]);
  });
});
