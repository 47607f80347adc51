import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/programs.js';
import { writeFiles } from '../support/files.js';
import { folderForThisTest } from '../support/stack.js';

/** A user's folder that holds `files`, with the built package, nats and zod installed. */
export function projectWith(files) {
  const folder = folderForThisTest();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/chat-gateway'));
  for (const name of ['nats', 'zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  writeFiles(folder, { 'package.json': '{ "type": "module" }', ...files });
  return folder;
}

/** The text of each code block in one language, from a page under docs/. */
export function codeBlocks(page, language) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  return [...text.matchAll(/^( *)```(\w+)\n(.*?)^\1```/gms)]
    .filter((match) => match[2] === language)
    .map(([, indent, , code]) => code.replace(new RegExp(`^${indent}`, 'gm'), ''));
}
