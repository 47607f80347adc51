import { describe, expect, it } from 'vitest';
import { startNode } from '../cli/run.js';
import { codeBlocks, projectWith } from './project.js';
import { startScene } from './scene.js';

describe('chat-gateway/client', () => {
  it('loads no package, and nothing of the host or the connectors', async () => {
    const cwd = projectWith({
      'hooks.js': `import { writeSync } from 'node:fs';
        export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`,
      'main.js': `import { register } from 'node:module';
        register('./hooks.js', import.meta.url);
        await import('chat-gateway/client');`,
    });
    const files = (await startNode(['main.js'], { cwd }).done).stdout.match(/^file:.*/gm);
    expect(files).toContainEqual(expect.stringMatching(/client\/client\.js$/));
    expect(files.filter((url) => !url.includes('/dist/shared/'))).toEqual([]);
  });
});

describe('the examples in writing-a-module.md', () => {
  it('do what the page says, as one program', async () => {
    const { irc, alice, nats } = await startScene();
    const cwd = projectWith({ 'module.js': codeBlocks('writing-a-module.md', 'js').join('\n') });
    const run = startNode(['module.js'], { cwd, env: { NATS_HOST: nats.address } });
    await expect.poll(() => run.stdout + run.stderr).toBe('irc/test is connected\n');

    const answerTo = async (act, answer) => {
      act();
      await expect.poll(() => irc.lines).toContain(answer);
    };
    await answerTo(() => alice('PRIVMSG #lobby :!ping'), 'PRIVMSG #lobby :pong');
    await answerTo(() => alice('JOIN #lobby'), 'PRIVMSG #lobby :Welcome, alice! We are \x022\x02 here.');
    await answerTo(() => alice('PRIVMSG #lobby :!topic mine'), 'NOTICE alice :Only an admin may do that.');
    await answerTo(() => irc.send(':olga!o@o PRIVMSG #lobby :!topic big news'), 'TOPIC #lobby :big news');
    await answerTo(() => alice('PRIVMSG #lobby :!like'), 'PRIVMSG #lobby :\x01ACTION likes that\x01');
    await answerTo(
      () => alice('PRIVMSG #lobby :!poll Tea now?'),
      'PRIVMSG #lobby :[yes] !vote yes | [no] !vote no',
    );
    await answerTo(() => alice('PRIVMSG #lobby :!vote yes'), 'NOTICE alice :You voted yes.');
    await answerTo(() => alice('PRIVMSG #lobby :!count'), 'PRIVMSG #lobby :three');
    await answerTo(() => alice('PRIVMSG #lobby :!copy'), 'PRIVMSG #lobby :Attach a file.');
    expect(run.stderr).toBe('');
  });
});
