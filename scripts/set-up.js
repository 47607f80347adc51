import { ensureBuild, ensurePackages, ensurePrograms } from './prerequisites.js';

ensurePackages();
ensurePrograms(['nats-server', 'ngircd', 'inspircd', 'openssl']);
ensureBuild();
