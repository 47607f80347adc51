import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

// conformance.test.js runs these files. That shows that released plugins and rigs still work only while they are
// the released ones. Before you change one, keep a copy of all three under test/, and run the suite on that too.
it.each([
  ['index.js', '821e8b6c24b30496'],
  ['rig.js', '01ea790c867a1c16'],
  ['server.js', '33978194897a3d46'],
])("the example connector's %s is as the first release had it", (file, digest) => {
  const text = readFileSync(new URL(`../../examples/connector/${file}`, import.meta.url));
  expect(createHash('sha256').update(text).digest('hex').slice(0, 16)).toBe(digest);
});
