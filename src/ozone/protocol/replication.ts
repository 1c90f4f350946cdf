import { OzoneError, quote } from './errors.js';
import type { Replication } from './metadata.js';

const SCHEMES = ['3-2', '6-3', '10-4'];
const CHUNK_KIBIBYTES = [512, 1024, 2048, 4096];

/**
 * Parses a replication such as `THREE`, `1`, `RATIS/ONE`, `STAND_ALONE/ONE` or `rs-3-2-1024k`, ignoring case. A factor
 * without a type means `RATIS`. Throws `INVALID_REQUEST` if the text is not a replication that Ozone allows.
 */
export function parseReplication(text: string): Replication {
  const upper = String(text).toUpperCase();
  const [, type, factor] = /^(?:(RATIS|STAND_?ALONE)\/)?(ONE|THREE|1|3)$/.exec(upper) ?? [];
  if (factor) {
    return { type: type?.startsWith('S') ? 'STAND_ALONE' : 'RATIS', factor: /ONE|1/.test(factor) ? 'ONE' : 'THREE' };
  }
  const [, codec, data, parity, chunk, unit] = /^(?:EC\/)?(RS|XOR)-(\d+)-(\d+)-(\d+)(K?)$/.exec(upper) ?? [];
  if (!codec)
    throw new OzoneError(
      'INVALID_REQUEST',
      `${quote(String(text))} is not a replication, such as THREE or rs-3-2-1024k`,
    );
  const ecChunkSize = Number(chunk) * (unit ? 1024 : 1);
  return checkAllowed({
    type: 'EC',
    ecReplicationConfig: { data: Number(data), parity: Number(parity), codec, ecChunkSize },
  });
}

/** Throws `INVALID_REQUEST` unless the replication is one of those that Ozone allows by default. */
export function checkAllowed(replication: Replication): Replication {
  const { type, factor, ecReplicationConfig: ec } = replication;
  const isAllowed =
    type === 'EC'
      ? ec && !factor && SCHEMES.includes(`${ec.data}-${ec.parity}`) && CHUNK_KIBIBYTES.includes(ec.ecChunkSize / 1024)
      : factor && !ec;
  if (isAllowed) return replication;
  throw new OzoneError(
    'INVALID_REQUEST',
    `a replication must have a factor, or be EC ${SCHEMES.join(', ')} with chunks of ${CHUNK_KIBIBYTES.join(', ')} KiB`,
  );
}

/** Returns the number of bytes that `size` bytes of data occupy in a cluster, counting copies or parity. */
export function replicatedSize(size: bigint, { type, factor, ecReplicationConfig: ec }: Replication): bigint {
  if (type === 'RATIS') return factor === 'THREE' ? size * 3n : size;
  if (type !== 'EC' || !ec) return size;
  const chunk = BigInt(ec.ecChunkSize);
  const stripe = BigInt(ec.data) * chunk;
  const rest = size % stripe;
  return size + BigInt(ec.parity) * ((size / stripe) * chunk + (rest < chunk ? rest : chunk));
}

/** Returns the number of datanodes over which a cluster would spread one block. */
export function nodeCount({ factor, ecReplicationConfig: ec }: Replication): number {
  return ec ? ec.data + ec.parity : factor === 'THREE' ? 3 : 1;
}
