import { randomUUID } from 'node:crypto';
import { readContent } from './content.js';
import { blocksOf } from './reading.js';
import { Refusal } from './refusal.js';
import { APP, BOT, TEAM } from './workspace.js';

const USES = 5;
const LIFETIME_MS = 30 * 60_000;

/** Slash commands and clicks, and the `response_url` that comes with each. */
export class Interactions {
  #responseUrls = new Map();
  #fake;

  constructor(fake) {
    this.#fake = fake;
  }

  async command(channel, user, line) {
    const { scopes, slashCommands, workspace } = this.#fake;
    const [, command, text] = /^(\S+) ?(.*)$/s.exec(line);
    if (!scopes.has('commands') || !slashCommands.has(command))
      throw new Error(`${command} is not a valid command.`);
    const outcome = await this.#fake.events.ask('slash_commands', {
      ...this.#handles(channel, user),
      ...{ command, text, team_id: TEAM, channel_id: channel, user_id: user },
      channel_name: workspace.channels.get(channel).name ?? 'directmessage',
      user_name: workspace.users.get(user).name,
    });
    if (outcome.answer?.text) this.#show({ channel, user }, outcome.answer);
    return outcome;
  }

  async click(channelId, ts, user, label) {
    const channel = this.#fake.workspace.channels.get(channelId);
    const message = channel.messages.get(ts)?.message;
    const shown = message ?? channel.ephemerals.find((each) => each.ts === ts && each.visibleTo === user);
    const button = blocksOf(shown ?? {})
      .flatMap((block) => (block.type === 'actions' ? block.elements : []))
      .find(({ text }) => text.text === label);
    if (!button) throw new Error(`${user} sees no button "${label}" on message ${ts}.`);
    const container = {
      channel_id: channelId,
      message_ts: ts,
      thread_ts: shown.thread_ts,
      is_ephemeral: !message,
    };
    return this.#fake.events.ask('interactive', {
      ...this.#handles(channelId, user, ts),
      type: 'block_actions',
      user: { id: user, team_id: TEAM },
      channel: { id: channelId, name: channel.name ?? 'directmessage' },
      container: { type: shown.attachments ? 'message_attachment' : 'message', ...container },
      message,
      actions: [{ ...button, block_id: 'b1', action_ts: this.#fake.workspace.nextTs() }],
    });
  }

  /** A post to a `response_url`. It needs no token, and no place in the channel. */
  respond(id, body) {
    const target = this.#responseUrls.get(id);
    if (!target || Date.now() > target.expiresAt) return { status: 404, body: 'expired_url' };
    if (target.usesLeft-- <= 0) return { status: 404, body: 'used_url' };
    try {
      this.#show(target, JSON.parse(body));
      return { status: 200, body: 'ok' };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { status: 400, body: error.message };
    }
  }

  expireResponseUrls() {
    this.#responseUrls.clear();
  }

  #show({ channel, user, clicked }, answer) {
    const { workspace } = this.#fake;
    if (clicked && answer.replace_original !== false)
      workspace.channels.get(channel).messages.delete(clicked);
    const { text, ...content } = readContent(answer);
    const mrkdwn = answer.mrkdwn !== false;
    if (answer.response_type !== 'in_channel')
      return void workspace.whisper(channel, user, { text, ...content, mrkdwn });
    const ts = workspace.say(channel, undefined, text, {
      subtype: 'bot_message',
      bot_id: BOT.botId,
      thread_ts: answer.thread_ts,
      ...content,
    });
    workspace.channels.get(channel).messages.get(ts).mrkdwn = mrkdwn;
  }

  #handles(channel, user, clicked) {
    const id = randomUUID();
    this.#responseUrls.set(id, {
      channel,
      user,
      clicked,
      usesLeft: USES,
      expiresAt: Date.now() + LIFETIME_MS,
    });
    const response_url = `${this.#fake.origin}/respond/${id}`;
    return {
      token: 'verification-token',
      api_app_id: APP,
      trigger_id: `trigger.${randomUUID()}`,
      response_url,
    };
  }
}
