/** What every server says while it looks us up. */
const ROUTINE = /looking up|look up|found your|resolve your|checking ident|ident response/i;
/** A notice is taken for the reason only if the link closes right after it. */
const RECENT_MS = 2000;

/** Why the server closed the link, in its own words. */
export class LastWords {
  private complaint: string | undefined;
  private notice = '';
  private noticeAt = -Infinity;

  onComplaint(text: string | undefined): void {
    this.complaint ??= text;
  }

  onNotice(text: string): void {
    if (ROUTINE.test(text)) return;
    this.notice = text;
    this.noticeAt = performance.now();
  }

  explain(socketReason: string): string {
    const reason = this.complaint ?? socketReason;
    return performance.now() - this.noticeAt < RECENT_MS
      ? `${reason}, after it said: ${this.notice}`
      : reason;
  }
}
