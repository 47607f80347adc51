import { createRig } from '../../examples/connector/rig.js';
import { describeConformance } from '../support/conformance.js';

describeConformance('the example connector', createRig);
