import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';

const MAX_LINE_BYTES = 16 * 1024;
/** A server cuts a long text wherever its limit falls, even within a character. ngircd then adds a mark. */
const MAYBE_CUT_BYTES = 300;
const CUT_CHARACTER = /\ufffd(?:\[CUT\])?$/;
const AT = 64;
const LF = 10;
const CR = 13;

/** Turns a stream of bytes into lines of text, in bounded memory. */
export class LineReader {
  private readonly fallback: TextDecoder;
  private partial: Buffer | undefined;
  private skipping = false;

  constructor(
    fallbackEncoding: string,
    private readonly onLine: (line: string) => void,
    private readonly onTooLong: () => void,
  ) {
    this.fallback = new TextDecoder(fallbackEncoding);
  }

  push(chunk: Buffer): void {
    const bytes = this.partial ? Buffer.concat([this.partial, chunk]) : chunk;
    let start = 0;
    for (let end = bytes.indexOf(LF); end >= 0; end = bytes.indexOf(LF, start)) {
      const stop = bytes[end - 1] === CR ? end - 1 : end;
      if (this.skipping) this.skipping = false;
      else if (stop - start > MAX_LINE_BYTES) this.onTooLong();
      else if (stop > start) this.onLine(this.decode(bytes, start, stop));
      start = end + 1;
    }
    if (!this.skipping && bytes.length - start > MAX_LINE_BYTES + 1) {
      this.skipping = true;
      this.onTooLong();
    }
    this.partial = this.skipping || start === bytes.length ? undefined : bytes.subarray(start);
  }

  private decode(bytes: Buffer, start: number, end: number): string {
    const text = bytes.toString('utf8', start, end);
    if (!text.includes('\ufffd')) return text;
    // Each on its own, so that one person's old encoding cannot garble the name of the channel.
    const line = bytes.subarray(start, end);
    const afterTags = line[0] === AT ? line.indexOf(' ') + 1 : 0;
    const textStart = Math.max(line.indexOf(' :', afterTags), afterTags);
    const pieces = [
      line.subarray(0, afterTags),
      line.subarray(afterTags, textStart),
      line.subarray(textStart),
    ];
    return pieces.map((piece) => this.decodePiece(piece)).join('');
  }

  private decodePiece(bytes: Buffer): string {
    const text = bytes.toString();
    if (isUtf8(bytes)) return text;
    const uncut = text.replace(CUT_CHARACTER, '');
    if (bytes.length >= MAYBE_CUT_BYTES && /[^\0-\x7f]/.test(uncut) && !uncut.includes('\ufffd')) return text;
    // Without `stream`, some versions of Node decode windows-1252 as Latin-1.
    return this.fallback.decode(bytes, { stream: true }) + this.fallback.decode();
  }
}
