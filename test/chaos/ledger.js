/** Accounts for numbered messages. It knows only what was sent, seen and reported, and nothing of the gateway. */
export class Ledger {
  /** The fault under way, or the latest. */
  fault = 0;
  #sent = new Map();
  #lastSeen = new Map();
  #repeatsAtFault = new Map();
  #outOfOrder = [];
  #strayRepeats = [];
  #reportedWipes = new Set();
  #isWiping = false;
  #latestWipe;

  get size() {
    return this.#sent.size;
  }

  /** Returns the new message's number. */
  add(note) {
    this.#sent.set(this.#sent.size + 1, {
      ...note,
      wipe: this.#isWiping && this.fault,
      seen: 0,
      failure: undefined,
    });
    return this.#sent.size;
  }

  hasSeen(number) {
    return this.#sent.get(number).seen > 0;
  }

  see(channel, number) {
    const last = this.#lastSeen.get(channel) ?? 0;
    if (number < last) this.#outOfOrder.push(number);
    if (this.#sent.get(number).seen++ > 0) {
      // A channel has one line in flight at a time, so a fault can excuse a repeat of its latest line, and no other.
      const key = `${this.fault} ${channel}`;
      const excused = this.#repeatsAtFault.get(key) ?? number;
      if (this.fault === 0 || number !== last || number !== excused) this.#strayRepeats.push(number);
      this.#repeatsAtFault.set(key, excused);
    }
    this.#lastSeen.set(channel, Math.max(last, number));
  }

  /** For a message that no server which lived on ever had. */
  neverLeft(number) {
    this.#sent.get(number).neverLeft = true;
  }

  /** What is under way from now until the returned function is called may be lost, if the wipe is reported. */
  excuseByWipe() {
    for (const message of this.#sent.values())
      if (message.seen === 0 && message.fault >= this.fault - 1) message.wipe = this.fault;
    this.#isWiping = true;
    this.#latestWipe = this.fault;
    return () => (this.#isWiping = false);
  }

  /** A gateway holds reports back for a few seconds after NATS returns, so the next fault may have begun. */
  reportWipe() {
    this.#reportedWipes.add(this.#latestWipe);
  }

  reportFailed(number, code) {
    const message = this.#sent.get(number);
    if (message) message.failure = code;
  }

  summary() {
    const all = [...this.#sent].map(([number, message]) => ({ number, ...message }));
    const unseen = all.filter(({ seen }) => seen === 0);
    const unreported = unseen.filter(({ failure, neverLeft }) => !failure && !neverLeft);
    const lost = unreported.filter(({ wipe }) => !this.#reportedWipes.has(wipe));
    return {
      sent: all.length,
      once: all.filter(({ seen }) => seen === 1).length,
      repeated: all.filter(({ seen }) => seen > 1).length,
      reportedFailed: unseen.filter(({ failure }) => failure).length,
      reportedYetSent: all.filter(({ seen, failure }) => seen > 0 && failure).length,
      neverLeft: unseen.filter(({ failure, neverLeft }) => !failure && neverLeft).length,
      wiped: unreported.length - lost.length,
      lost,
      outOfOrder: this.#outOfOrder,
      strayRepeats: this.#strayRepeats,
    };
  }
}
