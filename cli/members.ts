import type { ChannelUser, ChatClient, Place } from '../shared/client/index.js';
import { allUsers } from '../shared/client/paging.js';
import { printError, printJson, printLine, printTable } from './output.js';

/** The client's list, and the `warning` that says what it is known to lack. */
export async function listMembers(
  chat: ChatClient,
  place: Place,
): Promise<{ members: ChannelUser[]; warning?: string }> {
  let warning: string | undefined;
  const members = await allUsers(async (range) => {
    const page = await chat.act(place, 'list-users-in-channel', { channel: place.channel, ...range });
    warning ??= page.warning;
    return page;
  });
  return { members, warning };
}

export async function users(chat: ChatClient, place: Place, json: boolean): Promise<void> {
  const { members: list, warning } = await listMembers(chat, place);
  if (json) printJson({ channel: place.channel, users: list, count: list.length, warning });
  else {
    if (warning) printError(`warning: ${warning}`);
    printTable(
      ['NICK', 'IDENT', 'HOST', 'MODES', 'ADMIN'],
      list.map((user) => [
        user.nick,
        user.ident,
        user.hostname,
        user.modes.join(''),
        user.isChannelAdmin ? 'yes' : '',
      ]),
    );
  }
}

export async function modes(chat: ChatClient, place: Place, nick: string, json: boolean): Promise<void> {
  const reply = await chat.getModes(place, nick);
  const letters = reply.modes.length > 0 ? `+${reply.modes.join('')}` : 'no modes';
  if (json) printJson(reply);
  else if (reply.warning) printLine(`${nick} is not in ${place.channel}`);
  else
    printLine(
      `${nick} in ${place.channel}: ${letters}, ${reply.isChannelAdmin ? '' : 'not '}a channel admin`,
    );
}
