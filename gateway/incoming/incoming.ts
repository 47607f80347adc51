import { createHash } from 'node:crypto';
import type { IncomingEvent, IncomingMessage, Origin } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import { departureSubject, fitsSubject } from '../../shared/subjects.js';
import type { Envelope } from '../../shared/wire.js';
import type { ConnectionListener, Hearer } from '../connection/connection.js';
import type { Current } from '../connection/current.js';
import type { MaySpeak } from '../connection/may-speak.js';
import type { Services } from '../services.js';
import type { Tally } from '../telemetry/counts.js';
import type { CatchUp } from './catch-up/catch-up.js';
import { Envelopes } from './envelopes.js';
import { Filter } from './filter.js';
import { Gaps } from './gaps.js';
import type { AcknowledgedChat, Handover, Outcome } from './handover.js';
import { KeptChat } from './kept-chat.js';

/** An ignored person's words are withheld, but not the news that they came, went or kicked someone. */
const SPOKEN_EVENTS = new Set(['notice', 'edit', 'reaction']);

const DROP_LOG_MS = 60_000;
/** Reading history pauses while this many messages wait for NATS, so that it cannot crowd out live chat. */
const MOST_BACKLOG = 1000;

/** Turns what one connector hears into envelopes on the bus. */
export class Incoming implements Hearer {
  /** Present while the config has `catchUp`. */
  catchUp: CatchUp | undefined;
  /** Present under `bus.durableIncoming`. */
  acknowledged: AcknowledgedChat | undefined;
  readonly listener: ConnectionListener = {
    online: () => (this.isStandby ? undefined : this.catchUp?.online()),
    offline: () => this.catchUp?.offline(),
  };
  readonly gaps: Gaps;
  private readonly filter: Filter;
  private readonly envelopes: Envelopes;
  private readonly kept = new KeptChat(() => this.dropped('nats_away'));
  private isStandby = false;
  private readonly dropLoggedAt = new Map<string, number>();
  private readonly messagePublishes: Tally;
  private readonly eventPublishes: Tally;
  private readonly results: Record<'success' | 'ignored' | 'error', Tally>;

  constructor(
    private readonly services: Services,
    private readonly current: Current,
    private readonly maySpeak: MaySpeak,
  ) {
    const { platform } = current.config;
    const tally = (result: string): Tally => services.metrics.messageTally(platform, 'incoming', result);
    this.gaps = new Gaps(services, current);
    this.filter = new Filter(current);
    this.envelopes = new Envelopes(services, current);
    this.messagePublishes = services.metrics.publishTally('message');
    this.eventPublishes = services.metrics.publishTally('event');
    this.results = { success: tally('success'), ignored: tally('ignored'), error: tally('error') };
  }

  /** Turns catching up on or off, as the config now says. */
  async prepare(): Promise<void> {
    if (!this.current.config.catchUp) {
      this.catchUp?.close();
      this.catchUp = undefined;
      return;
    }
    const { CatchUp } = await import('./catch-up/catch-up.js');
    this.catchUp ??= new CatchUp(this.current, {
      publish: (message, handover) => this.publishMessage(message, handover),
      gap: (lost) => this.gaps.add(lost),
      listensTo: (where) => this.filter.listensTo(where),
      maySpeak: this.maySpeak,
      hasRoom: () => (this.acknowledged?.length ?? this.services.bus.heldCount) < MOST_BACKLOG,
    });
  }

  /** We hold the connection, and nobody else has since it came into doubt. */
  hold(): void {
    this.isStandby = false;
    if (this.kept.isEmpty || !this.maySpeak()) return;
    const { heard, dropped } = this.kept.takeAll();
    if (dropped && this.catchUp) this.gaps.add({ channel: undefined, ...dropped, reason: 'failed' });
    for (const each of heard) {
      try {
        if ('message' in each) this.message(each.message);
        else this.event(each.event);
      } catch (error) {
        this.current.log.error(`Cannot publish what the connector gave: ${describeError(error)}`);
        this.dropped('malformed');
      }
    }
  }

  /** Another replica has had the connection, and may have published what we have heard since. */
  standBy(): void {
    this.isStandby = true;
    this.catchUp?.forget();
    this.kept.takeAll().heard.forEach(() => this.dropped('not_the_holder'));
  }

  /** Call it once the connector is closed. */
  close(): void {
    if (this.maySpeak()) this.catchUp?.close();
    this.standBy();
    this.gaps.flush();
  }

  message(message: IncomingMessage): void {
    if (this.isStandby) this.dropped('not_the_holder');
    else if (!this.maySpeak() || !this.kept.isEmpty) this.kept.add({ message });
    // A command or a click is in no history, and the platform gives its answer only seconds.
    else if (this.catchUp && !message.interaction) this.catchUp.hear(message);
    else this.publishMessage(message, undefined);
  }

  event(event: IncomingEvent): void {
    if (this.isStandby) this.dropped('not_the_holder');
    else if (!this.maySpeak() || !this.kept.isEmpty) this.kept.add({ event });
    else this.passEvent(event);
  }

  accepts(origin: Origin): boolean {
    return this.filter.accepts(origin);
  }

  missed(since: string, channel?: string): void {
    if (this.catchUp) this.catchUp.missed(since, channel);
    else this.current.log.warn(`Chat may have gone unheard since ${since}`, { channel });
  }

  dropped(reason: string): void {
    this.services.metrics.drops.inc({ reason });
    if (performance.now() - (this.dropLoggedAt.get(reason) ?? -Infinity) < DROP_LOG_MS) return;
    this.dropLoggedAt.set(reason, performance.now());
    this.current.log.warn('Dropped input from the chat network; more in this minute are only counted', {
      reason,
    });
  }

  private passEvent(event: IncomingEvent): void {
    if (!this.filter.listensTo(event) || (SPOKEN_EVENTS.has(event.kind) && this.filter.ignores(event)))
      return;
    const payload = this.envelopes.event(event);
    const departure = this.envelopes.departure(payload);
    const publications = [this.toPublication(payload.subject, payload)];
    if (departure) publications.push(this.toPublication(departureSubject(departure), departure));
    const publish = (): void => {
      for (const each of publications)
        if (this.fits(each.subject, each.data)) this.services.bus.publishChat(each);
    };
    // An edit or a deletion must not overtake its message.
    const inTurn = (): void =>
      this.acknowledged ? this.acknowledged.after(event.channel, publish) : publish();
    if (this.catchUp) this.catchUp.after(event.channel, inTurn);
    else inTurn();
  }

  private publishMessage(message: IncomingMessage, handover: Handover | undefined): void {
    if (!this.filter.accepts(message)) {
      this.results.ignored.count++;
      handover?.onSettled?.(false);
      return;
    }
    const { bus, config } = this.services;
    const envelope = this.envelopes.message(message, handover?.isLate ?? false);
    const { subject, channel } = envelope;
    let data = Buffer.from(JSON.stringify(envelope));
    if (data.length > bus.maxPayload) data = Buffer.from(JSON.stringify({ ...envelope, rawEvent: null }));
    if (!this.fits(subject, data)) {
      this.results.error.count++;
      handover?.onSettled?.(false);
    } else if (this.acknowledged) {
      const onOutcome = (outcome: Outcome): void => {
        if (outcome === 'published') this.messagePublishes.count++;
        this.count(outcome, envelope.late);
        // One for which there was no room must not move the place past those that still wait.
        handover?.onSettled?.(outcome !== 'nats_away');
      };
      const time = Date.parse(envelope.timestamp) || Date.now();
      this.acknowledged.publish({
        subject,
        data,
        id: idOf(envelope, handover?.key),
        channel,
        time,
        onOutcome,
      });
    } else {
      const id = config.bus.durable ? idOf(envelope, handover?.key) : undefined;
      bus.publishChat({ subject, data, tally: this.messagePublishes, id });
      this.count('published', envelope.late);
      handover?.onSettled?.(true);
    }
  }

  private count(outcome: Outcome, isLate: boolean | undefined): void {
    if (outcome === 'repeat') return;
    this.results[outcome === 'published' ? 'success' : 'error'].count++;
    if (outcome !== 'published') this.dropped(outcome);
    else if (isLate) {
      const { platform, name: instance } = this.current.config;
      this.services.metrics.late.inc({ platform, instance });
    }
  }

  private toPublication(subject: string, event: object): { subject: string; data: Uint8Array; tally: Tally } {
    return { subject, data: Buffer.from(JSON.stringify(event)), tally: this.eventPublishes };
  }

  private fits(subject: string, data: Uint8Array): boolean {
    const fits = data.length <= this.services.bus.maxPayload && fitsSubject(subject);
    if (!fits) this.dropped('too_large_for_nats');
    return fits;
  }
}

/** The same for one platform message, whichever replica hears it. Two clicks on one button are two messages. */
function idOf(envelope: Envelope, key: string | undefined): string {
  const { platform, instance, channel, messageId, interaction, trace } = envelope;
  const name = interaction ? undefined : (messageId ?? key);
  if (!name) return trace;
  return createHash('sha256').update(`${platform} ${instance} ${channel} ${name}`).digest('base64url');
}
