import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const SDKS = { irc: 'irc-framework', discord: 'discord.js|@discordjs', slack: '@slack' };
const ANY_SDK = Object.values(SDKS).join('|');
const BEHIND_THE_CLIENT = '[.]/shared/(?!client/index[.]js$)';

/** Holds the import column of docs/architecture.md. `forbidden` matches what the files may not import. */
function boundary(files, forbidden) {
  const message = 'This crosses a boundary in docs/architecture.md.';
  const dynamic = `ImportExpression[source.value=/${forbidden.replaceAll('/', '\\u002f')}/]`;
  return {
    files: [files],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: forbidden, message }] }],
      'no-restricted-syntax': ['error', { selector: dynamic, message }],
    },
  };
}

function connectorBoundary(platform) {
  const others = Object.keys(SDKS).filter((other) => other !== platform);
  const sdks = others.map((other) => SDKS[other]).join('|');
  return boundary(
    `connectors/${platform}/**`,
    `[.]/(gateway|cli|conformance|web|${others.join('|')})/|^(nats|${sdks})`,
  );
}

export default defineConfig(
  { ignores: ['dist/', '.programs/'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    // IRC formatting and our guards against it are made of control characters.
    rules: { 'no-control-regex': 'off', eqeqeq: ['error', 'smart'] },
  },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  boundary('shared/**', `[.]/(connectors|gateway|cli|conformance|web)/|^(${ANY_SDK})`),
  boundary('gateway/**', `[.]/(connectors|cli|conformance|web)/|^(${ANY_SDK})`),
  boundary('{cli,conformance}/**', `[.]/(connectors|web)/|^(${ANY_SDK})`),
  boundary('cli/web.ts', `[.]/connectors/|^(${ANY_SDK})`),
  boundary('web/**', `[.]/(connectors|gateway|cli|conformance)/|${BEHIND_THE_CLIENT}|^(${ANY_SDK})`),
  Object.keys(SDKS).map(connectorBoundary),
  { files: ['gateway/config/registry.ts'], rules: { 'no-restricted-syntax': 'off' } },
);
