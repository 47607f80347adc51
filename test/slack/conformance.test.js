import { describeConformance } from '../support/conformance.js';
import { createSlackRig } from './rig.js';

describeConformance('Slack', createSlackRig);
