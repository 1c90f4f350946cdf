#!/usr/bin/env node
// The `shale` command. It picks a tool by its first argument and hands that tool the rest.

import { createRequire } from 'node:module';
import { invalidArgument } from '../util/errors.js';
import { processStreams } from './common/streams.js';
import { runTool } from './common/tool.js';
import { commandArguments } from './raw-arguments.js';

interface Tool {
  readonly summary: string;
  /** Imports the tool. Loading only the tool that was asked for keeps start-up short. */
  load(): Promise<{ run(args: string[]): Promise<number> }>;
}

const TOOLS: Record<string, Tool> = {
  ldb: { summary: "Read, change and mend a database, as RocksDB's ldb does", load: () => import('./ldb/index.js') },
  sst_dump: {
    summary: "Look inside table files, as RocksDB's sst_dump does",
    load: () => import('./sst-dump/index.js'),
  },
  'ceph-kvstore': {
    summary: "Read and change a Ceph monitor's store, as ceph-kvstore-tool does",
    load: () => import('./ceph-kvstore/index.js'),
  },
  verify: { summary: 'Read a whole database and report what is damaged', load: () => import('./inspect/verify.js') },
  stats: { summary: 'Print the sizes of its families and levels', load: () => import('./inspect/stats.js') },
  view: { summary: 'Draw its tables and their history in a web page', load: () => import('./inspect/view.js') },
  ozone: {
    summary: "Run Apache Ozone's file system, or read and repair its metadata",
    load: () => import('./ozone/index.js'),
  },
};

function help(): string {
  const tools = Object.entries(TOOLS).map(([name, { summary }]) => `  ${name.padEnd(14)}${summary}`);
  return ['Usage: shale TOOL [ARGUMENTS]', '', ...tools, '', '`shale TOOL --help` describes a tool.'].join('\n');
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name !== undefined && Object.hasOwn(TOOLS, name)) return (await (TOOLS[name] as Tool).load()).run(args);
  return runTool('shale', processStreams(), ({ out }) => {
    if (name === '--version') out.line(`shaledb ${createRequire(import.meta.url)('../../package.json').version}`);
    else if (name === '--help' || name === '-h' || name === 'help') out.line(help());
    else throw invalidArgument(`${name === undefined ? 'Name a tool' : `There is no tool "${name}"`}\n\n${help()}`);
    return 0;
  });
}

void main(commandArguments()).then((status) => {
  process.exitCode = status;
});
