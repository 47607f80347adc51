import type { ConnectorContext } from '../../../shared/connector.js';
import { RecentSpeakers } from '../../../shared/recent-speakers.js';
import { SeenEvents } from '../incoming/seen-events.js';
import { People } from '../members/people.js';
import { ResponseUrls } from '../outgoing/response-urls.js';
import { CallLimits } from './call-limits.js';

/** What outlives a session, because Slack's side of it does or because it takes minutes to load. */
export class Memory {
  readonly seen = new SeenEvents();
  readonly people = new People();
  readonly responseUrls = new ResponseUrls();
  /** The reads for catching up that are under way. */
  readonly historyReads = new Set<{ channel: string }>();
  readonly limits: CallLimits;
  readonly speakers: RecentSpeakers;

  constructor(context: ConnectorContext, minuteMs: number) {
    this.limits = new CallLimits(minuteMs);
    this.speakers = new RecentSpeakers(() => context.configuredChannels ?? []);
  }
}
