import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { loadConfig } from '../../gateway/config/load.ts';
import { readConfigSource } from '../../gateway/config/settings.ts';
import { ROOT } from '../../scripts/programs.js';
import { writeConfig } from '../config/load.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

function load(text, environment = {}) {
  return loadConfig(readConfigSource(environment, { config: writeConfig(text) }));
}

describe('the deployment examples', () => {
  it('give each Compose container one connection, and all the secrets that it needs', async () => {
    const { services } = parse(read('examples/compose/compose.yaml'), { merge: true });
    const gateways = Object.entries(services).filter(([, service]) => service.build);
    expect(gateways).toHaveLength(3);
    for (const [name, { environment }] of gateways) {
      const secrets = {
        IRC_PASSWORD: 'pass',
        DISCORD_BOT_TOKEN: 'a.b.c',
        SLACK_BOT_TOKEN: 'xoxb-1',
        SLACK_APP_TOKEN: 'xapp-1',
      };
      const given = Object.fromEntries(
        Object.entries(environment).map(([key, value]) => [key, secrets[key] ?? value]),
      );
      const { connections } = await load(read('examples/compose/config/connectors.yaml'), given);
      expect(connections.map((connection) => connection.name)).toEqual([name]);
    }
  });

  it('run two Kubernetes replicas only with failover', async () => {
    const [configMap, deployment] = parseAllDocuments(read('examples/kubernetes.yaml')).map((each) =>
      each.toJS(),
    );
    const { bus } = await load(configMap.data['connectors.yaml'], { IRC_PASSWORD: 'pass' });
    expect([deployment.spec.replicas, bus.durable, bus.failover]).toEqual([2, true, true]);
  });

  it("keep connector-irc's name and dialect in the botmodule", async () => {
    const { spec } = parse(read('examples/botmodule.yaml'));
    expect(await load(spec.moduleConfig)).toMatchObject({
      moduleName: spec.moduleName,
      dialect: 'connector-irc',
    });
  });
});

const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));

it.each(['README.md', ...pages.map((name) => `docs/${name}`)])('%s has no broken link', (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, target, anchor]) => {
      const file = target ? join(dirname(page), target) : page;
      if (!existsSync(join(ROOT, file))) return true;
      const slugs = () =>
        read(file)
          .match(/^#+ .*/gm)
          .map((heading) =>
            heading
              .toLowerCase()
              .replace(/^#+ |[^\w -]/g, '')
              .replaceAll(' ', '-'),
          );
      return anchor && !slugs().includes(anchor);
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
