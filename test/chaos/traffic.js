import { connect } from 'nats';
import { Person } from '../../scripts/irc-person.js';
import { until } from '../support/until.js';
import { CHANNELS } from './deployment.js';
import { Ledger } from './ledger.js';

const SEND_EVERY_MS = 12;
const SAY_EVERY_MS = 40;
const PERSISTENT = { maxReconnectAttempts: -1, reconnectTimeWait: 50, reconnectJitter: 0 };

/** A module that publishes without waiting for anything, and a person who talks and reads. */
export class Traffic {
  outgoing = new Ledger();
  incoming = new Ledger();
  #timers = [];
  #botsPresent = new Set();
  #heard = new Set();
  /** For each node, a client that stays on it, and the numbers of the sends that it has seen there. */
  #observers = new Map();
  #module;
  /** The module holds back meanwhile, or a slow machine would never work off the backlog of a fault. */
  #isProbing = false;
  #publishing = true;

  constructor({ nodes, irc }) {
    Object.assign(this, { nodes, irc });
  }

  async connectPerson() {
    const person = await Person.connect(this.irc.port, 'watcher');
    this.#botsPresent.clear();
    person.on('said', ({ target, text }) => this.outgoing.see(target, Number(text)));
    person.on('line', (line) => {
      const [, nick, verb, rest] = /^:(bot\S*)!\S+ (JOIN|QUIT|NICK) :?(\S*)/.exec(line) ?? [];
      if (verb === 'QUIT' || verb === 'NICK') this.#botsPresent.delete(nick);
      if (verb === 'NICK') this.#botsPresent.add(rest);
      if (verb === 'JOIN' && rest === CHANNELS[0]) this.#botsPresent.add(nick);
    });
    await person.command(`JOIN ${CHANNELS.join()}`);
    this.person = person;
  }

  /** The node that the module is on. */
  get node() {
    return this.nodes.find(({ address }) => address === this.#module.getServer());
  }

  async connectToNats() {
    for (const node of this.nodes) {
      const nc = await connect({ servers: node.address, ...PERSISTENT });
      const seen = new Set();
      const listen = (subject, handle) =>
        nc.subscribe(subject, { callback: (_, message) => handle(message.json()) });
      listen('chat.message.outgoing.>', ({ trace }) => seen.add(Number(trace)));
      listen('chat.delivery.failed.>', ({ trace, code, error }) => {
        if (error.includes('deleted or lost')) this.outgoing.reportWipe();
        else this.outgoing.reportFailed(Number(trace), code);
      });
      listen('chat.message.incoming.>', ({ trace, channel, text }) => {
        // Each observer hears the same publish.
        if (!this.#heard.has(trace)) this.incoming.see(channel, Number(text));
        this.#heard.add(trace);
      });
      await nc.flush();
      this.#observers.set(node, { nc, seen });
    }
    this.admin = await connect({ servers: this.nodes.map(({ address }) => address), ...PERSISTENT });
    await this.#connectModule(this.nodes);
  }

  /** NATS keeps order per connection only, so the module waits until its last send has reached every node. */
  async moveOff(node) {
    if (this.node !== node) return;
    const previous = this.#module;
    const last = this.send();
    this.#publishing = false;
    await until('the last send to spread', () =>
      [...this.#observers.values()].every(({ seen }) => seen.has(last)),
    );
    await this.#connectModule([...this.nodes.filter((other) => other !== node), node]);
    await previous.close();
    this.#publishing = true;
  }

  /**
   * Runs `harm`, which kills `nodes` under the module. No gateway can know of a send that reached none of the other
   * nodes, so those are set apart, until the module is heard again.
   */
  async whileCutOff(nodes, harm) {
    const observers = [...this.#observers.values()];
    const survivors = [...this.#observers]
      .filter(([node]) => !nodes.includes(node))
      .map(([, observer]) => observer);
    const judges = survivors.length > 0 ? survivors : observers;
    const hasLeft = (number) => judges.some(({ seen }) => seen.has(number));
    let first = this.outgoing.size;
    while (first > 1 && !hasLeft(first)) first--;
    await harm();
    const afterHarm = this.outgoing.size;
    const last = await until('the module to be heard again', () => {
      for (let number = this.outgoing.size; number > afterHarm; number--)
        if (judges.every(({ seen }) => seen.has(number))) return number;
    });
    for (let number = first; number < last; number++) if (!hasLeft(number)) this.outgoing.neverLeft(number);
  }

  /** Whether a gateway answers the module. */
  isAnswered() {
    const query = JSON.stringify({ action: 'get-capabilities' });
    return this.#module
      .request('control.chatConnectors.irc.chaos', query, { timeout: 250 })
      .then(Boolean, () => false);
  }

  async sendsMade(count) {
    const wanted = this.outgoing.size + count;
    await until(`${count} more sends`, () => this.outgoing.size >= wanted);
  }

  start() {
    this.#timers = [
      setInterval(() => this.#isProbing || this.send(), SEND_EVERY_MS),
      setInterval(() => this.#say(), SAY_EVERY_MS),
    ];
  }

  stop() {
    this.#timers.forEach(clearInterval);
  }

  set fault(number) {
    this.outgoing.fault = this.incoming.fault = number;
  }

  /** Returns the message's number. */
  send() {
    if (!this.#publishing) return undefined;
    const number = this.outgoing.add({ fault: this.outgoing.fault });
    const channel = CHANNELS[number % CHANNELS.length];
    const payload = { channel, instance: 'chaos', text: String(number), trace: String(number) };
    this.#module.publish(`chat.message.outgoing.irc.chaos.${channel}`, JSON.stringify(payload));
    return number;
  }

  /** Resolves true once a message to each channel, sent now, has arrived; false if one takes too long. */
  async probe(patienceMs) {
    const numbers = CHANNELS.map(() => this.send());
    const haveArrived = () => numbers.every((number) => this.outgoing.hasSeen(number));
    this.#isProbing = true;
    const isInTime = await until('the probes', haveArrived, { patienceMs, everyMs: 10 }).catch(() => false);
    this.#isProbing = false;
    return isInTime;
  }

  async #connectModule(nodes) {
    this.#module = await connect({
      servers: nodes.map(({ address }) => address),
      noRandomize: true,
      ...PERSISTENT,
    });
  }

  #say() {
    if (!this.person?.socket.writable) return;
    const number = this.incoming.add({ botPresent: this.#botsPresent.size > 0 });
    this.person.write(`PRIVMSG ${CHANNELS[0]} :${number}`);
  }
}
