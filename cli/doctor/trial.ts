import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Finding } from '../../shared/connector-doctor.js';
import type { Feature } from '../../shared/connector-rich.js';
import { pause } from '../../shared/deadline.js';
import { describeError, type ErrorCode, hasCode, toGatewayError } from '../../shared/errors.js';
import type { Door, Extras, Seen } from './doors.js';
import type { Report } from './progress.js';

type Verdict = Omit<Finding, 'check'>;

interface Post {
  /** The check that posted it. */
  check: string;
  text: string;
  ids: string[];
}

const EMOJI = '👍';
const FILE = {
  name: 'doctor.txt',
  contentType: 'text/plain',
  data: Buffer.from('Posted by chat-gateway doctor.\n'),
};

/** With the first post and the reply, these just fit the five posts in 5 s that Discord allows a bot itself. */
const RICH: Partial<Record<Feature, Extras>> = {
  buttons: { buttons: [{ label: 'A button', command: 'doctor' }] },
  card: { card: { title: 'A card', color: '#2a9d8f', fields: [{ name: 'A field', value: 'A value' }] } },
  as: { as: { name: 'Doctor' } },
  files: { files: [FILE] },
};

/** These would change the channel, or reach a person who has not asked for it. */
const UNTRIED = ['join', 'part', 'kick', 'set-topic', 'visibleTo'];

/** A platform may take a moment to show a post, as Slack does with a file. */
const READ_TRIES = 3;
const READ_AGAIN_MS = 1000;

/** A post under way when time is up may still come back with its id, and can then be deleted. */
const LAST_CHANCE_MS = 1500;
/** How long after time is up we wait for the deletions. */
export const CLEAN_UP_MS = 4500;

const FIXES: Partial<Record<ErrorCode, string>> = {
  forbidden: 'Give the bot the permission or scope that this needs, in this channel.',
  not_found: "Check the channel's name or id, and that the bot is in it.",
  rate_limited: 'Wait a minute, and run the doctor again.',
};
const GENERAL_FIX = 'Mend what the other lines name, and run the doctor again.';

const ok = (detail: string): Verdict => ({ result: 'ok', detail });
const skipped = (detail: string): Verdict => ({ result: 'skip', detail });
const failed = (detail: string, fix = GENERAL_FIX): Verdict => ({ result: 'fail', detail, fix });

/** Tries each capability in one channel, reads the results back, and deletes what it posted. */
export class Trial {
  private readonly tag = randomBytes(3).toString('hex');
  private readonly posts: Post[] = [];
  private readonly byHand: string;
  private readonly timeIsUp: Promise<unknown>;
  private readonly late: Promise<Verdict>;

  constructor(
    private readonly door: Door,
    private readonly botNick: string,
    private readonly signal: AbortSignal,
    private readonly report: Report,
  ) {
    this.byHand = `Delete by hand any post that begins with "Doctor ${this.tag}".`;
    this.timeIsUp = signal.aborted ? Promise.resolve() : once(signal, 'abort');
    this.late = this.timeIsUp
      .then(() => pause(LAST_CHANCE_MS))
      .then(() => failed('No answer came before time was up.', this.byHand));
  }

  async run(): Promise<void> {
    const asking = this.tryQueries();
    await this.attempt('send', () => this.post('send', { format: 'markdown' }, ', with **bold** words'));
    const [first] = this.posts;
    if (first) await this.tryTheRest(first);
    await asking;
    const untried = UNTRIED.filter((name) => this.door.offered.includes(name));
    if (untried.length > 0)
      this.report({ check: untried.join(', '), ...skipped('Not tried, since others would be affected.') });
    await this.cleanUp();
  }

  private async tryQueries(): Promise<void> {
    const { door } = this;
    let nick: string | undefined;
    await this.ifOffered('list-users-in-channel', async () => {
      try {
        const { members, warning } = await door['list-users-in-channel']();
        nick = members.find((each) => each.nick === this.botNick)?.nick ?? members[0]?.nick;
        const detail = `${members.length} ${members.length === 1 ? 'member' : 'members'}.`;
        return warning ? { result: 'warn', detail: `${detail} ${warning}` } : ok(detail);
      } catch (error) {
        if (!hasCode(error, 'timeout') && !hasCode(error, 'rate_limited')) throw error;
        const fix =
          'A large list loads in the background. Ask a running gateway later, with "chat-gateway users".';
        return { result: 'warn', detail: error.message, fix };
      }
    });
    await this.ifOffered('get-modes-for-user', async () => {
      const modes = await door['get-modes-for-user'](nick ?? this.botNick);
      const who = nick ?? this.botNick;
      if (!modes)
        return nick ? failed(`${who} is listed, but was not found.`) : ok(`${who} is not in the channel.`);
      return ok(`${who} has ${modes.length > 0 ? `+${modes.join('')}` : 'no modes'}.`);
    });
  }

  private async tryTheRest(first: Post): Promise<void> {
    const { door } = this;
    const [messageId] = first.ids;
    const taken = ok('The platform took it.');
    const onFirst = (action: string, work: (messageId: string) => Promise<unknown>): Promise<void> =>
      this.ifOffered(action, async () =>
        messageId ? work(messageId).then(() => taken) : skipped('The platform gave the post no id.'),
      );

    await this.ifOffered('typing', () => door.typing().then(() => taken));
    await onFirst('edit-message', async (messageId) => {
      const text = this.textFor('edit-message');
      await door['edit-message'](messageId, text);
      Object.assign(first, { check: 'edit-message', text });
    });
    for (const action of ['add-reaction', 'remove-reaction'] as const)
      await onFirst(action, (messageId) => door[action](messageId, EMOJI));
    for (const [feature, extras] of Object.entries(RICH))
      await this.ifOffered(feature, () => this.post(feature, extras));

    let history: Seen[] = [];
    await this.ifOffered('get-history', async () => {
      const { verdict, messages } = await this.readBack();
      history = messages;
      return verdict;
    });
    await this.ifOffered('get-attachment', () => this.fetchFile(history));
    // Last, since a reply may go into a thread, where the channel's history does not show it.
    if (messageId) await this.attempt('replyTo', () => this.post('replyTo', { replyTo: messageId }));
  }

  private async post(check: string, extras: Extras, ending = ''): Promise<Verdict> {
    const text = this.textFor(check);
    const ids = await this.door.send(text + ending, extras);
    this.posts.push({ check, text, ids });
    return ok(ids.length > 0 ? `Posted as ${ids.join(', ')}.` : 'Posted.');
  }

  private textFor(check: string): string {
    return `Doctor ${this.tag} is trying ${check}`;
  }

  private async readBack(): Promise<{ verdict: Verdict; messages: Seen[] }> {
    for (let tries = 1; ; tries++) {
      const messages = await this.door['get-history']();
      const unseen = this.posts.filter((post) => !this.findIn(messages, post));
      // A file may have come without an id, which deleting it needs.
      for (const post of this.posts.filter(({ ids }) => ids.length === 0))
        post.ids = [this.findIn(messages, post)?.messageId ?? []].flat();
      if (unseen.length === 0) return { messages, verdict: ok(`Read back all ${this.posts.length} posts.`) };
      // As on IRC without echoes.
      if (this.posts.every(({ ids }) => ids.length === 0))
        return {
          messages,
          verdict: skipped('The history can be read, but the platform does not show us our own posts.'),
        };
      if (tries === READ_TRIES || this.signal.aborted) {
        const detail = `The history lacks what these posted: ${unseen.map(({ check }) => check).join(', ')}.`;
        const fix =
          'Let the bot read the history and the text of messages. Look for a filter that removes posts.';
        return { messages, verdict: failed(detail, fix) };
      }
      await pause(READ_AGAIN_MS, this.signal);
    }
  }

  /** Someone else may have repeated our words. Theirs prove nothing, and must never be deleted. */
  private findIn(messages: Seen[], post: Post): Seen | undefined {
    return messages.find(({ nick, messageId = '', text, plainText = text }) => {
      const isOurs = post.ids.length > 0 ? post.ids.includes(messageId) : nick === this.botNick;
      return isOurs && plainText.includes(post.text);
    });
  }

  private async fetchFile(history: Seen[]): Promise<Verdict> {
    const post = this.posts.find(({ check }) => check === 'files');
    const message = history.find(
      ({ messageId = '', attachments }) => post?.ids.includes(messageId) && attachments?.length,
    );
    const messageId = message?.messageId ?? post?.ids.at(-1);
    if (!messageId) return skipped('There is no file of ours to fetch.');
    const { data } = await this.door['get-attachment'](messageId);
    return FILE.data.equals(data)
      ? ok('The file came back whole.')
      : failed(
          'The file came back changed.',
          'Look for a proxy that rewrites downloads, and check the right to read files.',
        );
  }

  /** It runs also when time is up. */
  private async cleanUp(): Promise<void> {
    if (this.posts.length === 0) return;
    const check = 'delete-message';
    if (!this.door.offered.includes(check)) {
      this.report({ check, ...skipped('This platform cannot delete, so the posts stay.') });
      return;
    }
    const late = this.timeIsUp
      .then(() => pause(CLEAN_UP_MS))
      .then(() => 'No answer came before time was up.');
    const whyItStays = (messageId: string): Promise<string | undefined> =>
      Promise.race([this.door[check](messageId).then(() => undefined, describeError), late]);
    const failures = await Promise.all(
      // A reply goes before the post that it answers.
      this.posts
        .toReversed()
        .flatMap(({ ids }) =>
          ids.length > 0 ? ids.map(whyItStays) : Promise.resolve('The platform gave a post no id.'),
        ),
    );
    const [reason, ...others] = failures.filter((each) => each !== undefined);
    if (reason === undefined) this.report({ check, ...ok(`Deleted all ${this.posts.length} posts.`) });
    else
      this.report({
        check,
        ...failed(`${others.length + 1} of ${failures.length} posts stay. ${reason}`, this.byHand),
      });
  }

  private async ifOffered(name: string, work: () => Promise<Verdict>): Promise<void> {
    if (this.door.offered.includes(name)) await this.attempt(name, work);
  }

  private async attempt(check: string, work: () => Promise<Verdict>): Promise<void> {
    if (this.signal.aborted) return;
    try {
      this.report({ check, ...(await Promise.race([work(), this.late])) });
    } catch (error) {
      const { code, message } = toGatewayError(error);
      const fix = code === 'outcome_unknown' ? this.byHand : FIXES[code];
      this.report({ check, ...(code === 'unsupported' ? skipped(message) : failed(message, fix)) });
    }
  }
}
