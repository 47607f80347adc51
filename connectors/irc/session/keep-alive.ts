import type { IrcConfig } from '../config.js';

interface Watched {
  /** On the clock of `performance.now()`. */
  lastHeardAt(): number;
  ping(): void;
  onInterval(): void;
  onSilence(reason: string): void;
}

const REGISTRATION_SECONDS = 30;

/** Notices a server that has gone silent. A ping costs a line, so one goes out only when nothing else is heard. */
export class KeepAlive {
  private pinger: NodeJS.Timeout | undefined;
  private watchdog: NodeJS.Timeout;

  constructor(
    private readonly config: IrcConfig,
    private readonly watched: Watched,
  ) {
    const seconds = Math.min(REGISTRATION_SECONDS, config.pingTimeout);
    const late = (): void => watched.onSilence(`it did not let us in within ${seconds} s`);
    this.watchdog = setTimeout(late, seconds * 1000);
  }

  onRegistered(): void {
    const { pingInterval, pingTimeout } = this.config;
    const intervalMs = Math.min(pingInterval, pingTimeout / 2) * 1000;
    this.pinger = setInterval(() => {
      if (performance.now() - this.watched.lastHeardAt() > intervalMs / 4) this.watched.ping();
      this.watched.onInterval();
    }, intervalMs);
    this.watchForSilence();
  }

  close(): void {
    clearInterval(this.pinger);
    clearTimeout(this.watchdog);
  }

  private watchForSilence(): void {
    const { pingTimeout } = this.config;
    const leftMs = this.watched.lastHeardAt() + pingTimeout * 1000 - performance.now();
    clearTimeout(this.watchdog);
    if (leftMs > 0) this.watchdog = setTimeout(() => this.watchForSilence(), leftMs);
    else this.watched.onSilence(`it was silent for ${pingTimeout} s`);
  }
}
