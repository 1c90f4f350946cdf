// A MANIFEST has a table's identifier before its bits are mixed. The mix is XXH3-128 of those 16 bytes.

const word = (value: bigint): bigint => BigInt.asUintN(64, value);

function bytesOf(value: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(value);
  return bytes;
}

function avalanche(value: bigint): bigint {
  const product = word((value ^ (value >> 37n)) * 0x165667919e3779f9n);
  return product ^ (product >> 32n);
}

/** As the table's properties show it. */
export function publicUniqueId(internalLow: bigint, internalHigh: bigint): string {
  const [low, high] = [word(internalLow + 6417269962128484497n), word(internalHigh + 17391078804906429400n)];
  const first = (low ^ high ^ 0x59973f0033362349n) * 0x9e3779b185ebca87n;
  const keyed = high ^ 0xc202797692d63d58n;
  const upper = word((first >> 64n) + keyed + (keyed & 0xffffffffn) * 0x85ebca76n);
  const lower = word(first + (15n << 54n)) ^ bytesOf(upper).readBigUInt64BE();
  const second = ((upper << 64n) | lower) * 0xc2b2ae3d27d4eb4fn;
  return [second, second >> 64n]
    .map((half) =>
      bytesOf(avalanche(word(half)))
        .toString('hex')
        .toUpperCase(),
    )
    .join('-');
}
