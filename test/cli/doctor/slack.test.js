import { testDoctorOn } from './platforms.js';

testDoctorOn('slack');
