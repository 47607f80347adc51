import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { connect as connectSecure } from 'node:tls';
import { describeError } from '../../../shared/errors.js';
import type { IrcConfig } from '../config.js';
import { LineReader } from './line-reader.js';

/** What a part that takes a hand in registering needs of the connection. */
export interface Wire {
  /** Goes out at once, unpaced. */
  write: (line: string) => void;
  fail: (reason: string) => void;
}

interface SocketListener {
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
  /** Whether we have reached the server. */
  isConnected = false;
  /** Whether lines can pass, which with TLS is after its handshake. */
  isOpen = false;
  readonly closed: Promise<void>;
  private readonly ended = new AbortController();
  private socket: Socket | undefined;
  private unsent = '';
  private failure: string | undefined;

  constructor(
    private readonly config: IrcConfig,
    proxy: string | undefined,
    private readonly listener: SocketListener,
  ) {
    this.closed = this.run(proxy)
      .catch((error: unknown) => this.destroy(describeError(error)))
      .then(() => listener.closed(this.failure ?? 'the server closed the connection'));
  }

  get isWritable(): boolean {
    return this.isOpen && this.socket?.writable === true;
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
    this.socket?.destroy();
    this.ended.abort();
  }

  private readonly flush = (): void => {
    const { socket, unsent } = this;
    this.unsent = '';
    if (!socket?.writable) return;
    socket.write(unsent);
    if (socket.writableLength > MOST_UNREAD_BYTES) this.destroy('it has stopped reading');
  };

  /** Resolves when the socket has closed. */
  private async run(proxy: string | undefined): Promise<void> {
    const { host, port, ssl } = this.config;
    const { signal } = this.ended;
    if (proxy) {
      const { dialThroughProxy } = await import('../../../shared/proxy.js');
      this.socket = await dialThroughProxy(proxy, { host, port }, signal);
    } else {
      this.socket = connectPlain({ host, port, noDelay: true }).on('error', this.onError);
      await once(this.socket, 'connect', { signal });
    }
    this.isConnected = true;
    const socket = (this.socket = ssl ? this.secure(this.socket) : this.socket).on('error', this.onError);
    const closed = new Promise((resolve) => socket.once('close', resolve));
    if (!ssl) this.open(socket);
    if (signal.aborted) socket.destroy();
    if (!socket.closed) await closed;
  }

  private readonly onError = (error: Error): void => {
    this.failure ??= describeError(error);
  };

  private open(socket: Socket): void {
    const { listener } = this;
    const onLine = (line: string): void => {
      if (!socket.destroyed) listener.line(line);
    };
    const reader = new LineReader(this.config.fallbackEncoding, onLine, () => listener.tooLong());
    socket.on('data', (chunk: Buffer) => {
      this.lastHeardAt = performance.now();
      reader.push(chunk);
    });
    // A proxy's handshake may have left it paused.
    socket.resume();
    this.isOpen = true;
    listener.opened();
  }

  private secure(plain: Socket): Socket {
    const { host, tls } = this.config;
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
    const socket = connectSecure({ socket: plain, host, ...options }, () => {
      const found = socket.getPeerX509Certificate()?.fingerprint256 ?? 'none';
      if (!pinned || pinned === found.replaceAll(':', '')) this.open(socket);
      else this.destroy(`its certificate has the fingerprint ${found}, not the one in tls.fingerprint`);
    });
    return socket;
  }
}
