import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { startNode } from '../cli/run.js';
import { createDiscordRig } from '../discord/rig.js';
import { createIrcRig } from '../irc/rig.js';
import { createSlackRig } from '../slack/rig.js';
import { IRC_SERVERS } from '../support/irc-servers.js';
import { forThisTest, startStack } from '../support/stack.js';

const RECIPE = 'Chop an onion.\nFry it gently.\nAdd six tomatoes.\nSimmer, blend and serve.';
const pathOf = (example) => join(ROOT, 'examples', example);

/** One gateway on a real IRC server and both fakes, and an example beside it. */
async function startExample(example, argumentsFor = () => []) {
  const starting = [createIrcRig(IRC_SERVERS.InspIRCd), createDiscordRig(), createSlackRig()];
  const rigs = await Promise.all(starting.map(forThisTest));
  const commands = { native: true, commonPrefixRegex: '^!' };
  // With bots heard, only the gateway's knowing its own posts prevents a loop.
  const connections = rigs.map((rig) => ({
    ...rig.connection,
    name: 'test',
    commands,
    ignore: { bots: false },
  }));
  const stack = await startStack({ connections });
  const run = startNode([pathOf(example), ...argumentsFor(rigs)], { env: { NATS_HOST: stack.nats.address } });
  await expect.poll(() => run.stdout + run.stderr).toMatch(/^The /);
  return { ...stack, rigs, run };
}

/** By the menu where there is one. */
async function ask(rig, name, text = '') {
  if (!rig.runCommand) return rig.say(`!${name} ${text}`);
  if (rig.offeredCommands) await expect.poll(() => rig.offeredCommands()).toContain(name);
  return rig.runCommand(name, text);
}

async function seen(rig, text) {
  const find = () => rig.sightings().find((sighting) => sighting.text.includes(text));
  await expect.poll(find, { message: `${rig.platform}: ${text}` }).toBeDefined();
  return find();
}

describe('the examples', () => {
  it.each([
    ['lunch-module.js', 80],
    ['bridge.js', 40],
  ])('%s has under %i lines', (example, most) => {
    expect(readFileSync(pathOf(example), 'utf8').split('\n').length).toBeLessThan(most);
  });

  it('lunch-module.js has a command, a card with buttons, a private reply, a file and a stream everywhere', async () => {
    const { rigs, run, failures } = await startExample('lunch-module.js');
    const [irc, ...others] = rigs;
    async function onIrc() {
      await ask(irc, 'lunch');
      await seen(irc, '[soup] !order soup | [pasta] !order pasta');
      await seen(irc, 'soup: Tomato and basil');
      await ask(irc, 'order', 'soup');
      expect(await seen(irc, 'One soup')).toMatchObject({ where: 'private' });
      await ask(irc, 'menu');
      await seen(irc, 'salad,Lentils and feta');
      await ask(irc, 'recipe');
      await seen(irc, 'and serve.');
      expect(
        irc
          .sightings()
          .slice(-4)
          .map(({ text }) => text),
      ).toEqual(RECIPE.split('\n'));
    }
    async function elsewhere(rig) {
      await ask(rig, 'lunch');
      const { where, text, card, buttons } = await seen(rig, 'What will you have?');
      expect([where, buttons.map(({ label }) => label)]).toEqual(['channel', ['soup', 'pasta', 'salad']]);
      expect(JSON.stringify([text, card])).toMatch(/Lunch today.*Tomato and basil/);
      await rig.click('soup');
      expect(await seen(rig, 'One soup')).toMatchObject({ where: 'private' });
      await ask(rig, 'menu');
      const files = () => rig.sightings().flatMap((post) => post.files ?? []);
      await expect
        .poll(() => files().map(({ name, data }) => `${name} ${Buffer.from(data)}`))
        .toEqual([expect.stringMatching(/^menu.csv soup,Tomato/)]);
      await ask(rig, 'recipe');
      await seen(rig, RECIPE);
      expect(rig.sightings().filter(({ text }) => text.includes('Chop'))).toHaveLength(1);
    }
    await Promise.all([onIrc(), ...others.map(elsewhere)]);
    expect(failures).toMatchObject([{ platform: 'irc', code: 'unsupported' }]);
    expect(run.stderr).toBe('');
  });

  it('help-only-module.js answers a slash command by channel alone', async () => {
    const { rigs, messages } = await startExample('help-only-module.js');
    for (const rig of rigs) {
      await ask(rig, 'shout', 'hello there');
      expect(await seen(rig, 'alice shouts: HELLO THERE')).toMatchObject({ where: 'channel' });
    }
    expect(messages.map(({ interaction }) => interaction?.kind)).toEqual([undefined, 'command', 'command']);
  });

  it("bridge.js joins three channels under people's names, with no loop", async () => {
    const { rigs, messages, run } = await startExample('bridge.js', (all) =>
      all.map((rig) => `${rig.platform}/test/${rig.channel}`),
    );
    const lines = ['first', 'last'].flatMap((round) =>
      rigs.map((rig) => ({ rig, text: `${round} from ${rig.platform} @everyone` })),
    );
    for (const { rig, text } of lines) {
      await rig.say(text);
      for (const other of rigs) if (other !== rig) await seen(other, text);
    }
    for (const rig of rigs) {
      const shown = rig
        .sightings()
        .map(({ as, text, pinged }) => [as ? `<${as}> ${text}` : text, Boolean(pinged)]);
      expect(shown).toEqual(
        lines.filter((line) => line.rig !== rig).map(({ text }) => [`<alice> ${text}`, false]),
      );
    }
    expect(messages.map(({ text }) => text)).toEqual(lines.map(({ text }) => text));
    expect(run.stderr).toBe('');
  });
});
