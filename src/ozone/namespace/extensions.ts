// What is built on top of the pipeline: versions and snapshots.
import type { Pipeline } from './pipeline.js';

/** Their requests. */
export type ExtensionOperations = Record<never, never>;

/** Their options of `openNamespace`. */
export type ExtensionOptions = Record<never, never>;
export const EXTENSION_OPTIONS: readonly string[] = [];

/** Their members of a namespace. */
export type Extensions = Record<never, never>;

/** Runs before the first request, and before the volume `s3v` is made. `directory` is the one that holds `om.db`. */
export async function extend(_pipeline: Pipeline, _directory: string, _options: ExtensionOptions): Promise<Extensions> {
  return {};
}
