import { testDoctorOn } from './platforms.js';

testDoctorOn('discord');
