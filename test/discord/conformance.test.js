import { describeConformance } from '../support/conformance.js';
import { createDiscordRig } from './rig.js';

describeConformance('Discord', createDiscordRig);
