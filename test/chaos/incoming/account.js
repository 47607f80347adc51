/** The platform stamps a message a moment after it is said, and a gap may be that one instant. */
const STAMP_MS = 50;

/** Accounts for numbered chat. It knows only what was said, published and reported, and nothing of the gateway. */
export class Account {
  /** The fault under way, or the latest. */
  fault = 0;
  gaps = [];
  #said = [];
  #newest = new Map();
  #outOfOrder = [];
  #strays = [];

  /** Also the number of the message that is said next. */
  get size() {
    return this.#said.length;
  }

  add(channel, time) {
    this.#said.push({ number: this.size, channel, time, fault: this.fault, copies: 0, late: false });
  }

  /** Whether this message, or a later one, has been published in its channel. */
  hasReached(number) {
    return (this.#newest.get(this.#said[number].channel) ?? -1) >= number;
  }

  see({ channel, text, late }) {
    const said = /^\d+$/.test(text) ? this.#said[Number(text)] : undefined;
    if (said?.channel !== channel)
      return void this.#strays.push({ number: text, channel, fault: this.fault });
    const newest = this.#newest.get(channel) ?? -1;
    if (said.copies++ === 0 && said.number < newest) this.#outOfOrder.push(said);
    said.late ||= late === true;
    this.#newest.set(channel, Math.max(newest, said.number));
  }

  summary() {
    const gaps = this.gaps.map(({ channel, from, to }) => ({
      channel,
      from: Date.parse(from),
      to: Date.parse(to),
    }));
    const isInGap = ({ channel, time }) =>
      gaps.some(
        (gap) => (gap.channel ?? channel) === channel && gap.from - STAMP_MS <= time && time <= gap.to,
      );
    const missing = this.#said.filter(({ copies }) => copies === 0);
    const published = this.size - missing.length;
    const problems = {
      'published twice': this.#said.filter(({ copies }) => copies > 1),
      'out of order': this.#outOfOrder,
      'never said there': this.#strays,
      'missing, in no gap': missing.filter((said) => !isInGap(said)),
    };
    return {
      said: this.size,
      published,
      late: this.#said.filter(({ late }) => late).length,
      inGap: missing.filter(isInGap),
      problems,
      passed: published >= 0.995 * this.size && Object.values(problems).every(({ length }) => length === 0),
    };
  }
}
