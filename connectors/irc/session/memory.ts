/** What one session learns for the next. */
export class Memory {
  /** How many channels a JOIN may name since the server dropped us in the middle of one, and until when. */
  smallerJoins: { size: number; until: number } | undefined;
  /** The port to which the server's `sts` policy sends us, and until when. */
  strictTls: { port: number; until: number } | undefined;
  /** Our latest nicks, by which we know our own words in history. */
  nicks: string[] = [];
  /** The last time at which chat may have passed that the server or bouncer cannot replay. */
  unrecordedAt = 0;
  private serverStart: string | undefined;

  /** Takes the text of 003. It changes when the server restarts, and a server then forgets its history. */
  onServerStart(text: string | undefined): void {
    if (this.serverStart !== undefined && this.serverStart !== text) this.unrecordedAt = Date.now();
    this.serverStart = text;
  }
}
