// Builds the owner programs, once for each version of their source, in a cache outside the project.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const JNI_VERSION = '11.8.1';
const cache = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'shaledb');
const jar = path.join(cache, `rocksdbjni-${JNI_VERSION}.jar`);

const succeeds = (program, args, input) => spawnSync(program, args, { input }).status === 0;

/** The directory that `build` filled from this source. It appears whole, since test files run side by side. */
function built(sourceName, build) {
  const source = fileURLToPath(new URL(sourceName, import.meta.url));
  const hash = createHash('sha256').update(fs.readFileSync(source)).update(JNI_VERSION).digest('hex');
  const directory = path.join(cache, `${sourceName}-${hash.slice(0, 16)}`);
  if (fs.existsSync(directory)) return directory;
  fs.mkdirSync(cache, { recursive: true });
  const builder = fs.mkdtempSync(`${directory}.`);
  try {
    build(source, builder);
    fs.renameSync(builder, directory);
  } catch (error) {
    fs.rmSync(builder, { recursive: true });
    if (!fs.existsSync(directory)) throw error;
  }
  return directory;
}

const PROGRAMS = {
  7.8: {
    needs: 'g++ and RocksDB 7.8 (Debian 12: librocksdb-dev)',
    isInstalled: () =>
      succeeds(
        'g++',
        ['-std=c++17', '-fsyntax-only', '-xc++', '-'],
        '#include <rocksdb/version.h>\nstatic_assert(ROCKSDB_MAJOR == 7 && ROCKSDB_MINOR == 8);',
      ),
    commandLine() {
      const directory = built('owner.cc', (source, builder) =>
        execFileSync('g++', ['-std=c++17', source, '-o', path.join(builder, 'owner'), '-lrocksdb']),
      );
      return [path.join(directory, 'owner')];
    },
  },
  11: {
    needs: 'a JDK of 17 or later, and rocksdbjni (npm run differential -- --fetch)',
    isInstalled: () => fs.existsSync(jar) && succeeds('javac', ['--release', '17', '-version']),
    commandLine() {
      const directory = built('Owner.java', (source, builder) => {
        execFileSync('javac', ['-cp', jar, '-d', builder, source]);
        // Otherwise each start unpacks the library into a temporary file, which a kill leaves behind.
        const library = `librocksdbjni-linux${process.arch === 'arm64' ? '-aarch64' : '64'}.so`;
        execFileSync('jar', ['xf', jar, library], { cwd: builder });
      });
      const quickStart = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData', '-Xmx256m'];
      const classPath = [directory, jar].join(path.delimiter);
      return ['java', ...quickStart, `-Djava.library.path=${directory}`, '-cp', classPath, 'Owner'];
    },
  },
};

/** The versions of RocksDB that there is an owner for. That of 7.8 has RocksDB's assertions on. */
export const OWNER_VERSIONS = ['7.8', '11'];

const installed = new Map();

/** Says what is missing for this owner to run, if anything is. */
export function missingForOwner(version) {
  if (!installed.has(version)) installed.set(version, PROGRAMS[version].isInstalled());
  return installed.get(version) ? undefined : `The owner with RocksDB ${version} needs ${PROGRAMS[version].needs}`;
}

/** The program and its arguments. */
export const ownerCommandLine = (version) => PROGRAMS[version].commandLine();

/** Has Maven put rocksdbjni in the cache. Tests never do this. */
export function fetchRocksDbJni() {
  if (fs.existsSync(jar)) return;
  const args = [`-Dartifact=org.rocksdb:rocksdbjni:${JNI_VERSION}`, `-DoutputDirectory=${cache}`];
  execFileSync('mvn', ['--quiet', '--batch-mode', 'dependency:copy', ...args], { cwd: os.tmpdir(), stdio: 'inherit' });
}
