/** Accounts for numbered messages. It knows only what was sent, seen and reported, and nothing of the gateway. */
export class Ledger {
  /** The fault under way, or the latest. */
  fault = 0;
  #sent = new Map();
  #lastSeen = new Map();
  #repeatsAtFault = new Map();
  #outOfOrder = [];
  #strayRepeats = [];

  get size() {
    return this.#sent.size;
  }

  /** Returns the new message's number. */
  add(note) {
    this.#sent.set(this.#sent.size + 1, { ...note, seen: 0, failure: undefined });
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

  reportFailed(number, code) {
    const message = this.#sent.get(number);
    if (message) message.failure = code;
  }

  summary() {
    const all = [...this.#sent].map(([number, message]) => ({ number, ...message }));
    const unseen = all.filter(({ seen }) => seen === 0);
    return {
      sent: all.length,
      once: all.filter(({ seen }) => seen === 1).length,
      repeated: all.filter(({ seen }) => seen > 1).length,
      reportedFailed: unseen.filter(({ failure }) => failure).length,
      lost: unseen.filter(({ failure }) => !failure),
      outOfOrder: this.#outOfOrder,
      strayRepeats: this.#strayRepeats,
    };
  }
}
