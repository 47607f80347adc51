import { CAN, overwrite, startFakeDiscord } from './fake/index.js';

/** A fake Discord with one server: `olive` owns it, `mo` moderates it, and `alice` is an ordinary member. */
export async function startCommunity(options) {
  const fake = await startFakeDiscord(options);
  const { world } = fake;
  const [olive, mo, alice] = ['olive', 'mo', 'alice'].map((name) => world.addUser(name));
  const guild = world.addGuild('Community', olive);
  const moderators = world.addRole(guild, 'Moderators', CAN.manageMessages | CAN.kick);
  const botPowers = CAN.manageMessages | CAN.manageChannels | CAN.mentionEveryone | CAN.manageWebhooks;
  const botRole = world.addRole(guild, 'eevee', botPowers, { tags: { bot_id: world.bot.id } });
  world.addMember(guild, world.bot, [botRole]);
  world.addMember(guild, mo, [moderators]);
  world.addMember(guild, alice);

  const general = world.addChannel(guild, 'general');
  const rules = world.addChannel(guild, 'rules', {
    permission_overwrites: [overwrite(guild, { deny: CAN.send })],
  });
  const thread = world.addThread(general, 'plans');
  guild.system_channel_id = general.id;
  return { fake, world, guild, olive, mo, alice, moderators, botRole, general, rules, thread };
}

/** Adds members, telling nobody, and returns them as users. */
export function addCrowd({ world, guild }, count, roles = []) {
  return Array.from(
    { length: count },
    () => world.addMember(guild, world.addUser(`u${world.newId()}`), roles).user,
  );
}
