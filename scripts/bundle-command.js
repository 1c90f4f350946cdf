// Makes the `shale` command: its modules joined into a few CommonJS files. Node takes longer to load them one by one,
// as ES modules, than a short command takes to run.
import fs from 'node:fs';
import path from 'node:path';

const directory = path.join(path.dirname(import.meta.dirname), 'dist/cli');
const fromBundle = (file) => `./${path.relative(directory, file).replaceAll(path.sep, '/')}`;

// The bundler needs a newer Node than shaledb does, and the command works without it.
const rolldown = await import('rolldown').catch((error) => {
  console.warn(`The shale command is not bundled, so it will start more slowly: ${error.message}`);
  fs.writeFileSync(path.join(directory, 'shale.cjs'), "#!/usr/bin/env node\nimport('./shale.js');\n");
});

await rolldown?.build({
  input: path.join(directory, 'shale.js'),
  platform: 'node',
  // Libraries stay where they are, so that they load only when they are needed.
  external: (id) => id.endsWith('.cjs') || !(id.startsWith('.') || path.isAbsolute(id)),
  plugins: [
    {
      // With the compiler's maps as its input, the bundle's maps lead all the way back to the TypeScript sources.
      name: 'read-source-maps',
      load: (id) => ({
        code: fs.readFileSync(id, 'utf8'),
        map: fs.existsSync(`${id}.map`) ? fs.readFileSync(`${id}.map`, 'utf8') : undefined,
      }),
    },
    {
      // A module finds libraries and package.json from the place that it had before bundling. No line moves, so a
      // null map keeps the one that the module has.
      name: 'keep-module-urls',
      transform: (code, id) => ({
        code: code.replaceAll('import.meta.url', `new URL('${fromBundle(id)}', import.meta.url).href`),
        map: null,
      }),
    },
  ],
  output: {
    dir: directory,
    format: 'cjs',
    strict: true,
    entryFileNames: '[name].cjs',
    chunkFileNames: 'bundle-[name].cjs',
    minify: true,
    sourcemap: true,
    sourcemapExcludeSources: true,
  },
});
fs.chmodSync(path.join(directory, 'shale.cjs'), 0o755);
