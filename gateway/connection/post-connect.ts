import { randomBytes } from 'node:crypto';
import type { OutgoingMessage } from '../../shared/connector.js';
import type { JoinTarget, PostConnectStep } from '../config/schema.js';
import type { Channels } from './channels.js';
import type { Current } from './current.js';
import { assertMaySpeak, type MaySpeak } from './may-speak.js';

type Say = (PostConnectStep & { action: 'msg' })['msg'];

/** Runs the config's steps after each connect, and says which channels must wait for one. */
export class PostConnect {
  /** Joins and messages that are still to come, or under way. */
  private pending = new Set<JoinTarget | Say>();
  private connected = AbortSignal.abort();
  private isRepeating = false;

  constructor(
    private readonly current: Current,
    private readonly channels: Channels,
    private readonly maySpeak: MaySpeak,
    private readonly onSendable: () => void,
  ) {}

  /** A step that fails is reported, and the rest still run. `signal` aborts when the connection has gone. */
  async run(signal: AbortSignal): Promise<void> {
    const steps = this.steps();
    const says = steps.flatMap((step) => (step.action === 'msg' ? step.msg : []));
    const joins = steps.flatMap((step) => (step.action === 'join' ? step.join : []));
    const pending = new Set([...says, ...joins]);
    // A message to no wanted channel may be a login, so every send waits for it.
    const logins = new Set<JoinTarget | Say>(says.filter(({ channel }) => !this.channels.isWanted(channel)));
    const progress = (): void => {
      if (logins.size === 0 && !signal.aborted) this.onSendable();
    };
    this.connected = signal;
    this.pending = pending;
    progress();
    await this.runSteps(steps, signal, (done) => {
      pending.delete(done);
      logins.delete(done);
      progress();
    });
  }

  /** Sends do not wait for this run. A connector that asks again meanwhile gets no third. */
  repeat(): void {
    if (this.isRepeating) return;
    this.isRepeating = true;
    const steps = this.steps().filter(
      (step) => step.action === 'join' || !this.channels.isIn(step.msg.channel),
    );
    void this.runSteps(steps, this.connected, () => undefined).finally(() => (this.isRepeating = false));
  }

  isPreparing(channel: string): boolean {
    if (this.pending.size === 0) return false;
    return [...this.pending].some((each) => this.channels.same(each.channel, channel));
  }

  private steps(): PostConnectStep[] {
    const configured = this.current.config.postConnect.filter(
      (step) => step.action === 'join' || step.msg.msg,
    );
    return [
      ...configured.map((step) =>
        step.action === 'join'
          ? { ...step, join: step.join.filter(({ channel }) => this.channels.isAsConfigured(channel)) }
          : step,
      ),
      { action: 'join', join: this.channels.runtime.joined },
    ];
  }

  private async runSteps(
    steps: PostConnectStep[],
    signal: AbortSignal,
    onDone: (done: JoinTarget | Say) => void,
  ): Promise<void> {
    for (const step of steps) {
      if (signal.aborted) return;
      if (step.action === 'join') {
        await Promise.all(
          step.join.map((target) => this.channels.tryJoin(target).then(() => onDone(target))),
        );
      } else {
        await this.channels.attempt('message', step.msg.channel, this.say(step.msg));
        onDone(step.msg);
      }
    }
  }

  /** Bypasses the outbox, where it would wait for itself. */
  private async say({ channel, msg: text = '' }: Say): Promise<void> {
    const { connector } = this.current;
    const fixed = { kind: 'message', toUser: false, format: 'plain', replyTo: undefined } as const;
    const message: OutgoingMessage = { ...fixed, channel, text, mentions: [] };
    const parts = connector.render?.(message) ?? [text];
    const assertWanted = (): void => assertMaySpeak(this.maySpeak);
    for (const [index, part] of parts.entries()) {
      const nonce = randomBytes(12).toString('hex');
      await connector.send({
        message,
        text: part,
        index,
        isLast: index === parts.length - 1,
        nonce,
        assertWanted,
      });
    }
  }
}
