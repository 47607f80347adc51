import { ESLint, Linter } from 'eslint';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/programs.js';

const eslint = new ESLint({ cwd: ROOT });

/** Only the rules on imports are run, as the others would need the whole project's types. */
async function isAllowed(file, code) {
  const { rules } = await eslint.calculateConfigForFile(file);
  const names = ['no-restricted-imports', 'no-restricted-syntax'];
  return (
    new Linter().verify(code, { rules: Object.fromEntries(names.map((name) => [name, rules[name]])) })
      .length === 0
  );
}

describe('ESLint', () => {
  it.each([
    ['web/server.ts', '../shared/client/index.js', true],
    ['web/server.ts', '../shared/client/requests.js', false],
    ['web/api/send.ts', '../../shared/subjects.js', false],
    ['web/console/main.tsx', '../../gateway/gateway.js', false],
    ['cli/web.ts', '../web/server.js', true],
    ['cli/run.ts', '../web/server.js', false],
    ['gateway/gateway.ts', '../web/server.js', false],
  ])('lets %s import %s: %s', async (file, path, allowed) => {
    expect(await isAllowed(file, `import '${path}';`)).toBe(allowed);
    expect(await isAllowed(file, `await import('${path}');`)).toBe(allowed);
  });
});
