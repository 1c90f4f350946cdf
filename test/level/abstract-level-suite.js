// abstract-level's own suite, which is written for tape and prints TAP. It takes a directory for its databases.
import path from 'node:path';
import suite from 'abstract-level/test/index.js';
import { ShaleLevel } from 'shaledb/level';
import test from 'tape';

let count = 0;
suite({ test, factory: (options) => new ShaleLevel(path.join(process.argv[2], String(count++)), options) });
