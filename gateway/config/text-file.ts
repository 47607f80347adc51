import { closeSync, openSync, readSync } from 'node:fs';
import { describeError } from '../../shared/errors.js';

const MAX_BYTES = 1024 * 1024;

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'this user may not read it',
  EISDIR: 'it is a folder, not a file',
};

/** Reads a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ends. */
export function readTextFile(file: string): string {
  const bytes = readAtMost(file, MAX_BYTES + 1);
  if (bytes.length > MAX_BYTES) throw new Error('it is larger than 1 MiB');
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd', 1).join().split('\n').length;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  }
  if (text.includes('\0')) throw new Error('it holds NUL bytes, so it is not UTF-8 or UTF-16 text');
  return text.replace(/\r\n?/g, '\n');
}

function readAtMost(file: string, limit: number): Buffer {
  const buffer = Buffer.allocUnsafe(limit);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let length = 0; ;) {
      const read = readSync(descriptor, buffer, length, limit - length, null);
      length += read;
      if (read === 0 || length === limit) return buffer.subarray(0, length);
    }
  } catch (error) {
    const reason = READ_FAILURES[(error as NodeJS.ErrnoException).code ?? ''] ?? describeError(error);
    throw new Error(reason, { cause: error });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
