// Joins the modules of the `shale` command into a few files, in place. Node takes longer to load them one by one than
// a short command takes to run.
import path from 'node:path';

// The bundler needs a newer Node than shaledb does, and the command works without it.
const { build } = await import('rolldown').catch((error) => {
  console.warn(`The shale command is not bundled, so it will start more slowly: ${error.message}`);
  process.exit(0);
});

const directory = path.join(path.dirname(import.meta.dirname), 'dist/cli');
const fromBundle = (file) => `./${path.relative(directory, file).replaceAll(path.sep, '/')}`;

await build({
  input: path.join(directory, 'shale.js'),
  platform: 'node',
  // Libraries stay where they are, so that they load only when they are needed.
  external: (id) => id.endsWith('.cjs') || !(id.startsWith('.') || path.isAbsolute(id)),
  plugins: [
    {
      // Files such as workers' are found from the place that a module had. One message quotes the expression.
      name: 'keep-module-urls',
      transform: (code, id) =>
        code.replaceAll(/import\.meta\.url(?!\)")/g, `new URL('${fromBundle(id)}', import.meta.url).href`),
    },
  ],
  output: { dir: directory, chunkFileNames: 'bundle-[name].js' },
});
