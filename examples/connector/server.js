// Linechat, a toy chat network on loopback. It has one channel, which is open to all who know the token.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

export const CHANNEL = '#lobby';

export async function startLinechat({ token, port = 0 }) {
  /** By nick: `{ admin, deliver }`. */
  const people = new Map();
  const sockets = new Set();
  let posts = 0;

  function post(from, { to, text, action }) {
    if (to !== CHANNEL && !people.has(to)) throw new Error(`You may not post to ${to}.`);
    if (text.length > 1000) throw new Error('The post is too long.');
    for (const [nick, person] of people) {
      if (to === CHANNEL || to === nick) person.deliver({ from, to, text, action });
    }
    return String(++posts);
  }

  function serve(socket) {
    const deliver = (frame) => socket.write(`${JSON.stringify(frame)}\n`);
    let nick;
    const handle = (request) => {
      if (request.op === 'login' && request.token === token) people.set((nick = request.nick), { deliver });
      else if (!nick) throw new Error('The token is wrong.');
      else if (request.op === 'post') return post(nick, request);
      else if (request.channel !== CHANNEL) throw new Error(`You may not look into ${request.channel}.`);
      else return [...people].map(([name, { admin }]) => ({ nick: name, admin }));
    };
    sockets.add(socket);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      sockets.delete(socket);
      if (people.get(nick)?.deliver === deliver) people.delete(nick);
    });
    const lines = createInterface({ input: socket }).on('error', () => socket.destroy());
    lines.on('line', (line) => {
      let request;
      try {
        request = JSON.parse(line);
        deliver({ id: request.id, result: handle(request) });
      } catch (error) {
        deliver({ id: request?.id, error: error.message });
      }
    });
  }

  const server = createServer({ noDelay: true }, serve).listen(port, '127.0.0.1');
  await once(server, 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  return {
    port: server.address().port,
    people,
    post,
    dropAll,
    stop() {
      dropAll();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
