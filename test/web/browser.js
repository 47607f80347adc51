import { chromium } from 'playwright-core';
import { findProgram } from '../../scripts/programs.js';

/** Headless Chromium, which can reach nothing but loopback. */
export function launchChromium() {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('chromium is missing. "npm test" sets it up.');
  return chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}
