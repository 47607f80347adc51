import { WebSocketServer } from 'ws';
import { CAN, isThread } from './world.js';

export const INTENT = {
  guilds: 1 << 0,
  members: 1 << 1,
  presences: 1 << 8,
  messages: 1 << 9,
  reactions: 1 << 10,
  dms: 1 << 12,
  dmReactions: 1 << 13,
  content: 1 << 15,
};

const PRIVILEGED = INTENT.members | INTENT.presences | INTENT.content;
const KNOWN_INTENTS = 0b11_0011_0001_1111_1111_1111_1111;
const REPLAYABLE_EVENTS = 5000;
const CHUNK_SIZE = 1000;

/** Discord's WebSocket side: logins, heartbeats, resuming, intents and member requests. */
export class FakeGateway {
  /** The privileged intents that are switched on in the portal. */
  grantedIntents = PRIVILEGED;
  heartbeatMs = 41_250;
  answersHeartbeats = true;
  answersMemberRequests = true;
  /** Servers that READY names and that never arrive. */
  unavailableGuilds = new Set();
  logins = 0;
  resumes = 0;
  memberRequests = [];
  sessions = new Map();
  server = new WebSocketServer({ noServer: true, maxPayload: 4096 });

  constructor(fake) {
    this.fake = fake;
    this.world = fake.world;
  }

  get isOnline() {
    return [...this.sessions.values()].some(({ socket }) => socket?.readyState === 1);
  }

  upgrade(request, connection, head) {
    this.server.handleUpgrade(request, connection, head, (socket) => {
      socket.on('error', () => socket.terminate());
      if (!request.url.includes('v=10')) return socket.close(4012);
      const id = this.world.newId();
      socket.on('message', (frame) => this.#onFrame(socket, id, JSON.parse(frame)));
      socket.on('close', (code) => {
        if (socket.session?.socket !== socket) return;
        socket.session.socket = undefined;
        if (code === 1000 || code === 1001) this.sessions.delete(socket.session.id);
      });
      send(socket, { op: 10, d: { heartbeat_interval: this.heartbeatMs } });
    });
  }

  /** Sends an event to each session that has the intent. `data` may be a function of the session's intents. */
  dispatch(type, data, intent = 0) {
    for (const session of this.sessions.values()) {
      if ((session.intents & intent) !== intent) continue;
      this.#emit(session, type, typeof data === 'function' ? data(session.intents) : data);
    }
  }

  sendFrame(text) {
    for (const socket of this.server.clients) socket.send(text);
  }

  /** Without a code, the connection just breaks. */
  disconnect(code) {
    for (const socket of this.server.clients) {
      if (code) socket.close(code);
      else socket.terminate();
    }
  }

  /** Ends every session, so that what is said until the next login is never replayed. */
  invalidateSessions() {
    this.sessions.clear();
    this.sendFrame('{"op":9,"d":false}');
  }

  /** In an outage a server sends no events, and Discord replays none when it is back. */
  setAvailable(guild, isAvailable) {
    this.unavailableGuilds[isAvailable ? 'delete' : 'add'](guild.id);
    if (isAvailable) this.dispatch('GUILD_CREATE', this.guildCreate(guild), INTENT.guilds);
    else this.dispatch('GUILD_DELETE', { id: guild.id, unavailable: true }, INTENT.guilds);
  }

  guildCreate(guild) {
    const channels = [...this.world.channels.values()].filter(({ guild_id }) => guild_id === guild.id);
    const visible = (channel) => this.world.botCan(CAN.view, channel);
    const obfuscated = ({ id, type }) => ({ id, type, name: '___hidden___', flags: 1 << 17 });
    const json = (channel) => ({ ...this.world.channelJson(channel), guild_id: undefined });
    return {
      ...this.world.guildJson(guild),
      member_count: guild.members.size,
      members: [guild.members.get(this.world.bot.id)],
      channels: channels
        .filter((each) => !isThread(each))
        .map((each) => (visible(each) ? json : obfuscated)(each)),
      threads: channels
        .filter((each) => isThread(each) && visible(each) && !each.thread_metadata.archived)
        .map(json),
    };
  }

  #onFrame(socket, socketId, { op, d: data }) {
    if (this.fake.limits.take(`socket ${socketId}`, 120, 60_000).exceeded) return socket.close(4008);
    if (op === 1) return this.answersHeartbeats && send(socket, { op: 11 });
    if (op === 2 || op === 6) {
      if (socket.session) return socket.close(4005);
      if (data.token !== this.fake.token) return socket.close(4004);
      return op === 2 ? this.#identify(socket, data) : this.#resume(socket, data);
    }
    if (!socket.session) return socket.close(4003);
    return op === 8 ? this.#sendMembers(socket, data) : socket.close(4001);
  }

  #identify(socket, { intents }) {
    this.logins++;
    if (!Number.isInteger(intents) || intents & ~KNOWN_INTENTS) return socket.close(4013);
    if (intents & PRIVILEGED & ~this.grantedIntents) return socket.close(4014);
    if (this.fake.limits.take('login', 1, 4900).exceeded) return send(socket, { op: 9, d: false });

    const session = { id: this.world.newId(), intents, socket, sequence: 0, sent: [] };
    socket.session = session;
    this.sessions.set(session.id, session);
    const guilds = [...this.world.guilds.values()];
    this.#emit(session, 'READY', {
      v: 10,
      user: this.world.bot,
      guilds: guilds.map(({ id }) => ({ id, unavailable: true })),
      session_id: session.id,
      resume_gateway_url: this.fake.resumeUrl,
      application: { id: this.world.application.id, flags: 0 },
    });
    if (!(intents & INTENT.guilds)) return;
    for (const guild of guilds) {
      if (!this.unavailableGuilds.has(guild.id)) this.#emit(session, 'GUILD_CREATE', this.guildCreate(guild));
    }
  }

  #resume(socket, { session_id: id, seq }) {
    const session = this.sessions.get(id);
    if (!session || session.sequence - seq > session.sent.length) return send(socket, { op: 9, d: false });
    if (seq > session.sequence) return socket.close(4007);
    this.resumes++;
    session.socket?.terminate();
    session.socket = socket;
    socket.session = session;
    for (const frame of session.sent.slice(session.sent.length - (session.sequence - seq)))
      socket.send(frame);
    this.#emit(session, 'RESUMED', {});
  }

  #sendMembers(socket, request) {
    const { session } = socket;
    const { guild_id, nonce, user_ids: ids } = request;
    this.memberRequests.push(request);
    if (ids ? ids.length > 100 : request.query !== '' || request.limit !== 0) return socket.close(4002);
    if (!this.answersMemberRequests || !(ids || session.intents & INTENT.members)) return;
    const limit = ids ? undefined : this.fake.limits.take(`all members ${guild_id}`, 1, 30_000);
    if (limit?.exceeded) {
      const meta = { guild_id, nonce };
      return this.#emit(session, 'RATE_LIMITED', { opcode: 8, retry_after: limit.resetMs / 1000, meta });
    }
    const everyone = this.world.guilds.get(guild_id).members;
    const members = ids ? ids.flatMap((id) => everyone.get(id) ?? []) : [...everyone.values()];
    const count = Math.max(Math.ceil(members.length / CHUNK_SIZE), 1);
    for (let index = 0; index < count; index++) {
      this.#emit(session, 'GUILD_MEMBERS_CHUNK', {
        guild_id,
        nonce,
        members: members.slice(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE),
        not_found: ids?.filter((id) => !everyone.has(id)),
        chunk_index: index,
        chunk_count: count,
      });
    }
  }

  #emit(session, type, data) {
    const frame = JSON.stringify({ op: 0, t: type, s: ++session.sequence, d: data });
    if (session.sent.push(frame) > REPLAYABLE_EVENTS * 2) session.sent.splice(0, REPLAYABLE_EVENTS);
    session.socket?.send(frame);
  }
}

function send(socket, payload) {
  socket.send(JSON.stringify(payload));
}
