import fs from 'node:fs';
import path from 'node:path';
import { ShaleError } from '../../index.js';
import { checkObject, checkProperties, checkString, invalid } from '../util/checks.js';
import { isSettingKey, KEYS, type SettingKey, type SettingValue } from './keys.js';
import { readSiteFile } from './site-file.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** The sources from which `loadSettings` reads. */
export interface SettingsSources {
  /**
   * The path of an `ozone-site.xml`. The default is the one in `OZONE_CONF_DIR`. Its values override those of a
   * `core-site.xml` that lies beside it or in `OZONE_CONF_DIR`.
   */
  readonly file?: string | undefined;
  /**
   * The environment variables; the default is `process.env`. The variables `OZONE-SITE.XML_<key>` and
   * `CORE-SITE.XML_<key>` each override the file that they are named after.
   */
  readonly environment?: Environment | undefined;
  /** Values that override all other sources, as `-D key=value` does on the command line. */
  readonly overrides?: Readonly<Record<string, string | number | boolean>> | undefined;
}

interface Given {
  readonly text: string;
  readonly source: string;
}

const CORE_VARIABLE = /^core-site[._]xml_(.+)$/is;
const OZONE_VARIABLE = /^ozone-site[._]xml_(.+)$/is;
const REFERENCE = /\$\{([^${}\s]+)\}/g;
const MAX_DEPTH = 20;
const MAX_LENGTH = 1 << 20;
const SECRET = /password|passwd|secret|credential|token$|\.key$/i;

/** Reads Ozone's settings from its XML files, the environment and overrides. Rejects if a known key has a bad value. */
export async function loadSettings(sources: SettingsSources = {}): Promise<Settings> {
  checkProperties('the sources of settings', sources, ['file', 'environment', 'overrides']);
  const { environment = process.env, overrides = {}, file = fileIn(environment.OZONE_CONF_DIR) } = sources;
  const given = new Map<string, Given>();
  if (file !== undefined) checkString('the file', file);
  for (const [source, variable] of [
    [coreSiteFor(file, environment), CORE_VARIABLE],
    [file, OZONE_VARIABLE],
  ] as const) {
    if (source !== undefined) for (const [key, text] of await readSiteFile(source)) given.set(key, { text, source });
    for (const [name, value = ''] of Object.entries(environment)) {
      const key = variable.exec(name)?.[1];
      if (key) given.set(key, { text: value.trim().replace(/^"(.*)"$/s, '$1'), source: 'the environment' });
    }
  }
  for (const [key, value] of Object.entries(checkObject('the overrides', overrides)))
    given.set(key, { text: String(value), source: 'an override' });
  return new Settings(given, environment);
}

function fileIn(directory: string | undefined): string | undefined {
  if (!directory) return undefined;
  if (!fs.existsSync(directory)) throw new ShaleError('NOT_FOUND', `OZONE_CONF_DIR is ${directory}, which is missing`);
  const file = path.join(directory, 'ozone-site.xml');
  return fs.existsSync(file) ? file : undefined;
}

function coreSiteFor(file: string | undefined, environment: Environment): string | undefined {
  const beside = file !== undefined && path.basename(file) === 'ozone-site.xml' ? path.dirname(file) : undefined;
  return [beside, environment.OZONE_CONF_DIR]
    .flatMap((directory) => (directory ? path.join(directory, 'core-site.xml') : []))
    .find((candidate) => fs.existsSync(candidate));
}

/** Ozone's settings as `loadSettings` read them. Each key has a value and a record of where the value came from. */
export class Settings {
  readonly #given: ReadonlyMap<string, Given>;
  readonly #environment: Environment;
  /** The values whose references have been expanded. Caching them keeps expansion from taking exponential time. */
  readonly #expanded = new Map<string, string>();
  /** The keys whose names suggest a secret, and the keys whose values refer to such a key. */
  readonly #secretKeys = new Set<string>();

  /** @internal */
  constructor(given: ReadonlyMap<string, Given>, environment: Environment) {
    this.#given = given;
    this.#environment = environment;
    for (const key of Object.keys(KEYS)) this.get(key as SettingKey);
  }

  /** Returns the names of all known keys, followed by any other keys that the sources set. */
  keys(): string[] {
    return [...new Set([...Object.keys(KEYS), ...this.#given.keys()])];
  }

  /** Returns the parsed value of a known key. Sizes are in bytes and durations in milliseconds. */
  get<Name extends SettingKey>(key: Name): SettingValue<Name> {
    if (!isSettingKey(key)) throw invalid(`${key} is not a known setting; text() gives any key`);
    const { form } = KEYS[key];
    const text = this.text(key) ?? '';
    const value = form.parse(text);
    if (value !== undefined) return value as SettingValue<Name>;
    const shown = this.isSecret(key) ? 'a secret' : JSON.stringify(text.slice(0, 200));
    throw invalid(`${key}, from ${this.source(key)}, must be ${form.expected}, not ${shown}`);
  }

  /** Returns any key's value as text, with `${key}` and `${env.NAME}` expanded, or undefined if it has no value. */
  text(key: string): string | undefined {
    return this.#expand(key, []);
  }

  /** Returns where a key's value came from: a file's path, `the environment`, `an override` or `the default`. */
  source(key: string): string {
    return this.#given.get(key)?.source ?? 'the default';
  }

  /** Returns whether the key's name, or the name of a key or variable that its value refers to, suggests a secret. */
  isSecret(key: string): boolean {
    this.text(key);
    return this.#secretKeys.has(key);
  }

  /** Expands the references in a key's value. `through` lists the keys whose expansion led here, to detect cycles. */
  #expand(key: string, through: readonly string[]): string | undefined {
    if (SECRET.test(key)) this.#secretKeys.add(key);
    const text = this.#given.get(key)?.text ?? (isSettingKey(key) ? KEYS[key].defaultText : undefined);
    if (text === undefined || this.#expanded.has(key)) return this.#expanded.get(key);
    if (through.includes(key)) throw invalid(`${key} refers to itself: ${[...through, key].join(' > ')}`);
    if (through.length > MAX_DEPTH) throw invalid(`${through[0]} refers through more than ${MAX_DEPTH} other keys`);
    let length = text.length;
    const expanded = text.replace(REFERENCE, (reference, name: string) => {
      const value = this.#expand(name, [...through, key]) ?? this.#variable(name) ?? reference;
      if (this.#secretKeys.has(name)) this.#secretKeys.add(key);
      length += value.length;
      if (length > MAX_LENGTH) throw invalid(`${key} expands to more than ${MAX_LENGTH} characters`);
      return value;
    });
    this.#expanded.set(key, expanded.trim());
    return expanded.trim();
  }

  /**
   * Resolves `env.NAME`. As in a shell, `-x` gives a default for an unset variable, and `:-x` also for an empty one.
   */
  #variable(reference: string): string | undefined {
    const [, name, colon, fallback] = /^env\.(\w+)(?:(:?)-(.*))?$/.exec(reference) ?? [];
    const value = name && Object.hasOwn(this.#environment, name) ? this.#environment[name] : undefined;
    return colon ? value || fallback : (value ?? fallback);
  }
}
