import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The install tests take half of the whole run, so they must not start late. */
class InstallFirst extends BaseSequencer {
  async sort(files) {
    const isInstall = ({ moduleId }) => Number(moduleId.endsWith('/install.test.js'));
    return (await super.sort(files)).toSorted((a, b) => isInstall(b) - isInstall(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    setupFiles: ['test/support/seed.js'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
    // The tests mostly wait on servers, so more files can run at once than there are cores.
    maxWorkers: 4,
    sequence: { sequencer: InstallFirst },
  },
});
