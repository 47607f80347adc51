import { readFileSync } from 'node:fs';
import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { connect as connectSecure } from 'node:tls';
import { describeError } from '../../../shared/errors.js';
import type { IrcConfig } from '../config.js';
import { LineReader } from './line-reader.js';

export interface SocketListener {
  opened(): void;
  line(line: string): void;
  tooLong(): void;
  closed(reason: string): void;
}

/** Short, because a replica that is losing its lease has little time to leave. */
const GOODBYE_MS = 1000;
/** More than a full outbox. Only a server that sends PINGs and reads nothing gets here. */
const MOST_UNREAD_BYTES = 32 * 1024 * 1024;

/** Lines over TCP or TLS. What is written in one turn of the event loop goes out in one write. */
export class LineSocket {
  lastHeardAt = performance.now();
  readonly closed: Promise<void>;
  private readonly socket: Socket;
  private unsent = '';
  private failure: string | undefined;

  constructor(config: IrcConfig, listener: SocketListener) {
    const reader = new LineReader(
      config.fallbackEncoding,
      (line) => {
        if (!this.socket.destroyed) listener.line(line);
      },
      () => listener.tooLong(),
    );
    this.socket = this.open(config, () => {
      this.socket.on('data', (chunk: Buffer) => {
        this.lastHeardAt = performance.now();
        reader.push(chunk);
      });
      listener.opened();
    });
    this.socket.setNoDelay(true).on('error', (error) => (this.failure ??= describeError(error)));
    this.closed = new Promise((resolve) =>
      this.socket.once('close', () => {
        listener.closed(this.failure ?? 'the server closed the connection');
        resolve();
      }),
    );
  }

  get isWritable(): boolean {
    return this.socket.writable && !this.socket.connecting;
  }

  /** `line` must hold no CR, LF or NUL. */
  write(line: string): void {
    if (this.unsent === '') process.nextTick(this.flush);
    this.unsent += `${line}\r\n`;
  }

  /** Gives the server a moment to answer what is under way and to close its side. */
  async end(lastLine: string): Promise<void> {
    this.write(lastLine);
    const timer = setTimeout(() => this.destroy('we closed the connection'), GOODBYE_MS);
    await this.closed;
    clearTimeout(timer);
  }

  destroy(reason: string): void {
    this.failure ??= reason;
    this.socket.destroy();
  }

  private readonly flush = (): void => {
    if (this.socket.writable) this.socket.write(this.unsent);
    this.unsent = '';
    if (this.socket.writableLength > MOST_UNREAD_BYTES) this.destroy('it has stopped reading');
  };

  private open({ host, port, ssl, tls }: IrcConfig, onOpen: () => void): Socket {
    if (!ssl) return connectPlain({ host, port }, onOpen);
    // Read at each connect, so that a renewed certificate is picked up.
    const read = (file: string | undefined): Buffer | undefined => (file ? readFileSync(file) : undefined);
    const pinned = tls?.fingerprint?.replaceAll(':', '').toUpperCase();
    const options = {
      servername: isIP(host) ? undefined : host,
      ca: read(tls?.ca),
      cert: read(tls?.cert),
      key: read(tls?.key ?? tls?.cert),
      // A pin alone is how a self-signed certificate is trusted.
      rejectUnauthorized: tls?.verify !== false && (!pinned || Boolean(tls?.ca)),
    };
    const socket = connectSecure({ host, port, ...options }, () => {
      const found = socket.getPeerX509Certificate()?.fingerprint256 ?? 'none';
      if (!pinned || pinned === found.replaceAll(':', '')) onOpen();
      else this.destroy(`its certificate has the fingerprint ${found}, not the one in tls.fingerprint`);
    });
    return socket;
  }
}
