import { describeConformance } from '../support/conformance.js';
import { IRC_SERVERS } from '../support/irc-servers.js';
import { createIrcRig } from './rig.js';

describeConformance('IRC on ngircd', () => createIrcRig(IRC_SERVERS.ngircd));

// Paced, so that sends are confirmed by their echo.
describeConformance('IRC on InspIRCd', async () => {
  const rig = await createIrcRig(IRC_SERVERS.InspIRCd, { floodControl: { burst: 5, intervalMs: 10 } });
  return { ...rig, keepsHistory: true };
});
