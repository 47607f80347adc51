// Loaded into each measured process, to tell the benchmark what that has used.
process.on('message', ({ collect, exit }) => {
  // Node writes a CPU profile only when it exits by itself.
  if (exit) process.exit();
  if (collect) globalThis.gc();
  const { user, system } = process.cpuUsage();
  process.send({ cpuUs: user + system, ...process.memoryUsage() });
});
