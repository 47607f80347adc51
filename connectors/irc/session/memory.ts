/** What one session learns for the next. */
export class Memory {
  joinsPerLine = 20;
  /** The port to which the server's `sts` policy sends us, and until when. */
  strictTls: { port: number; until: number } | undefined;
  /** Our latest nicks, by which we know our own words in history. */
  nicks: string[] = [];
  /** The text of 003, which changes when the server restarts. */
  serverStart: string | undefined;
  /** The last time at which chat may have passed that the server or bouncer cannot replay. */
  unrecordedAt = 0;
}
