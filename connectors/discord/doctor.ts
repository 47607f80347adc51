import { type APIApplication, GatewayDispatchEvents as Dispatch, Routes } from 'discord-api-types/v10';
import type { DoctorContext, Finding } from '../../shared/connector-doctor.js';
import { describeError, hasCode, toGatewayError } from '../../shared/errors.js';
import { RecentSpeakers } from '../../shared/recent-speakers.js';
import type { DiscordConfig } from './config.js';
import { People } from './members/person.js';
import { Addresses } from './session/addresses.js';
import { botToken, DiscordApi } from './session/api.js';
import { type Channel, isForum, isHidden, isTextChannel, isThread } from './session/channel-kinds.js';
import { Channels } from './session/channels.js';
import { isTokenRefusal, lacksPermission } from './session/failures.js';
import { Intents } from './session/intents.js';
import { Login } from './session/login.js';
import { invitation, type PermissionName } from './session/permissions.js';
import { GatewaySession } from './session/session.js';

/** The permissions without which the bot still talks, and what each is for. */
const OPTIONAL: [PermissionName, string][] = [
  ['Read Message History', 'replies, reactions, history and catching up'],
  ['Embed Links', 'cards'],
  ['Attach Files', 'files'],
  ['Add Reactions', 'reactions'],
  ['Send Messages in Threads', 'threads'],
  ['Manage Webhooks', 'personas'],
];
const NAMED_CHANNELS = 10;
const CHECK_NETWORK = 'Check apiUrl, proxy and the firewall, and try again.';
const GRANT = "Grant that to the bot's role, in the server's settings or the channel's.";

const ignore = (): void => undefined;

/** Logs in beside any running gateway: Discord gives every session its own copy of each event. */
export class Doctor {
  private readonly api: DiscordApi;
  private readonly channels = new Channels(true, ignore);
  private session: GatewaySession | undefined;

  constructor(
    private readonly config: DiscordConfig,
    private readonly context: DoctorContext,
  ) {
    this.api = new DiscordApi(config, context.proxy);
  }

  async run(): Promise<void> {
    const { signal } = this.context;
    const close = (): Promise<unknown> => Promise.all([this.session?.close(false), this.api.close(false, 0)]);
    const callOff = (): void => void close();
    signal.addEventListener('abort', callOff);
    if (!signal.aborted) this.api.open();
    try {
      const application = await this.api.get<APIApplication>(Routes.currentApplication());
      const intents = this.checkIntents(application);
      this.checkInteractions(application);
      await this.logIn(intents);
      this.checkServers(application);
      await this.checkChannels();
    } catch (error) {
      const failure = toGatewayError(error);
      const detail = signal.aborted ? 'Discord did not answer in time' : failure.message;
      let fix = failure.code === 'rate_limited' ? 'Wait that long, and try again.' : CHECK_NETWORK;
      if (failure.code === 'forbidden') fix = "Check the app's settings under Bot in the Developer Portal.";
      if (isTokenRefusal(failure)) fix = 'Put the new token in DISCORD_BOT_TOKEN, or in "token".';
      this.report('login', 'fail', detail, fix);
    } finally {
      signal.removeEventListener('abort', callOff);
      await close();
    }
  }

  /** Returns intents with which a login can work, so that the channels are checked either way. */
  private checkIntents({ flags }: APIApplication): Intents {
    const intents = new Intents(this.config.intents);
    const switches = intents.portalSwitches(flags).join(' and ');
    const losses = intents.losses().join('; ');
    if (switches) {
      const fix = `Switch on ${switches} under Bot in the Developer Portal, or name fewer intents in the config.`;
      this.report('intents', 'fail', `Discord will refuse the login without ${switches}`, fix);
    }
    if (losses) {
      const fix = 'Add those to "intents", or leave that key out.';
      this.report('intents', 'warn', `With the intents in the config, Discord does not send: ${losses}`, fix);
    }
    if (!switches && !losses) this.report('intents', 'ok', 'All that the gateway uses are on');
    return new Intents(switches ? ['Guilds'] : ['Guilds', ...this.config.intents]);
  }

  private checkInteractions({ interactions_endpoint_url: endpoint }: APIApplication): void {
    if (!endpoint) {
      this.report('interactions', 'ok', 'Commands and clicks come to the gateway');
      return;
    }
    this.report(
      'interactions',
      this.context.commands.native ? 'fail' : 'warn',
      "Commands and clicks go to the app's Interactions Endpoint URL, and never reach the gateway",
      'Clear that URL under General Information in the Developer Portal.',
    );
  }

  private async logIn(intents: Intents): Promise<void> {
    const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    let name = '';
    this.session = new GatewaySession({
      token: botToken(this.config),
      intents,
      login: new Login(this.api),
      channels: this.channels,
      context: { proxy: this.context.proxy, log, dropped: ignore, lost: ignore },
      onDispatch: (payload) => {
        if (payload.t === Dispatch.Ready) name = payload.d.user.username;
        this.channels.apply(payload);
      },
    });
    await this.session.visit();
    this.report('login', 'ok', `Logged in as ${name}`);
  }

  private checkServers({ id }: APIApplication): void {
    const { length } = this.channels.guildIds;
    if (!this.channels.hasEveryServer) {
      this.report(
        'servers',
        'warn',
        'A server is unavailable, so its channels were not checked',
        'Try again later.',
      );
    } else if (length === 0)
      this.report('servers', 'fail', 'The bot is in no server', `Open ${invitation(id)}`);
    else this.report('servers', 'ok', `The bot is in ${length} ${length === 1 ? 'server' : 'servers'}`);
  }

  private async checkChannels(): Promise<void> {
    const { api, channels, context } = this;
    if (context.channels.length === 0) {
      this.checkAllChannels();
      return;
    }
    const addresses = new Addresses(api, channels, new People(api), new RecentSpeakers(() => []));
    for (const { channel } of context.channels) {
      try {
        const id = await addresses.channelId(channel);
        this.checkChannel(
          `channel ${channel}`,
          channels.get(id) ?? (await api.get<Channel>(Routes.channel(id))),
        );
      } catch (error) {
        const isUnseen = hasCode(error, 'not_found') || hasCode(error, 'forbidden');
        const otherFix = hasCode(error, 'invalid_request') ? 'Write its id in the config.' : CHECK_NETWORK;
        const fix = isUnseen ? 'Check the name or id, and grant the bot View Channel there.' : otherFix;
        this.report(`channel ${channel}`, 'fail', describeError(error), fix);
      }
    }
  }

  private checkChannel(check: string, channel: Channel): void {
    const lacks = (name: PermissionName): boolean => this.channels.lacks(channel, name);
    if (isHidden(channel) || lacks('View Channel')) throw lacksPermission('View Channel');
    const needed: PermissionName[] = [
      isThread(channel) || isForum(channel) ? 'Send Messages in Threads' : 'Send Messages',
    ];
    if (this.context.catchUp) needed.push('Read Message History');
    const optional = OPTIONAL.filter(([name]) => lacks(name) && !needed.includes(name));
    const lacking = [...needed.filter(lacks), ...optional.map(([name, use]) => `${name} (for ${use})`)];
    if (lacking.length === 0) this.report(check, 'ok', 'The bot has every permission that it uses');
    else
      this.report(check, needed.some(lacks) ? 'fail' : 'warn', `The bot lacks ${lacking.join(', ')}`, GRANT);
  }

  /** With no channels in the config the bot is in all that it may view, and some are read-only on purpose. */
  private checkAllChannels(): void {
    if (this.channels.guildIds.length === 0) return;
    const visible = this.channels.all().filter((each) => isTextChannel(each) && this.channels.canView(each));
    const lacking = (name: PermissionName): Channel[] =>
      visible.filter((each) => this.channels.lacks(each, name));
    const writable = visible.length - lacking('Send Messages').length;
    const detail = `The bot may view ${visible.length} text channels, and write in ${writable}`;
    if (writable === 0) {
      this.report('channels', 'fail', detail, 'Grant its role View Channel and Send Messages.');
      return;
    }
    this.report('channels', 'ok', detail);
    for (const [name, use] of [['Send Messages', 'talking'] as const, ...OPTIONAL]) {
      const names = lacking(name).map((each) => `#${each.name ?? each.id}`);
      const more = names.length > NAMED_CHANNELS ? ` and ${names.length - NAMED_CHANNELS} more` : '';
      const where = names.slice(0, NAMED_CHANNELS).join(', ') + more;
      if (where) this.report('channels', 'warn', `The bot lacks ${name} (for ${use}) in ${where}`, GRANT);
    }
  }

  private report(check: string, result: Finding['result'], detail: string, fix?: string): void {
    this.context.report({ check, result, detail, fix });
  }
}
