// Classifies the namespace's refusals, and builds those of the file system.

import { OzoneError, type ResultCode } from '../protocol/errors.js';
import type { OfsPath } from './path.js';

const having =
  (...codes: ResultCode[]) =>
  (error: unknown): error is OzoneError =>
    error instanceof OzoneError && codes.includes(error.code);

export const isDenied = having('PERMISSION_DENIED');
export const isNotEmpty = having('DIRECTORY_NOT_EMPTY', 'BUCKET_NOT_EMPTY', 'VOLUME_NOT_EMPTY');
export const lacksBucket = having('VOLUME_NOT_FOUND', 'BUCKET_NOT_FOUND');
export const isMissing = having('VOLUME_NOT_FOUND', 'BUCKET_NOT_FOUND', 'KEY_NOT_FOUND', 'FILE_NOT_FOUND');
export const isObjectStore = having('NOT_SUPPORTED_OPERATION');
export const existsAlready = having('VOLUME_ALREADY_EXISTS', 'BUCKET_ALREADY_EXISTS');
export const isRefusedRename = having('KEY_NOT_FOUND', 'KEY_ALREADY_EXISTS', 'KEY_RENAME_ERROR');

/** Resolves to the result of a request, or to undefined if it fails with an expected error. */
export function unless<Result>(
  isExpected: (error: unknown) => boolean,
  request: Promise<Result>,
): Promise<Result | undefined> {
  return request.catch((error) => {
    if (isExpected(error)) return undefined;
    throw error;
  });
}

export const refusal = (code: ResultCode, path: OfsPath, reason: string): OzoneError =>
  new OzoneError(code, `\`${path.text}': ${reason}`);

/** Throws the first failure of a batch request, which reports its failures in the response instead of rejecting. */
export function checkAllDone({ failures: [first] }: { failures: { key: string; code: ResultCode }[] }): void {
  if (first) throw new OzoneError(first.code, `${JSON.stringify(first.key)} was refused with ${first.code}`);
}
