// Serves the page on loopback, and bundles its scripts in memory at each load.
import { fileURLToPath } from 'node:url';
import { context, stop } from 'esbuild';

// esbuild is a process of its own, which can outlive this one and keep the port.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, stop);

const hubURL = (process.env.STOWHUB_URL || 'http://127.0.0.1:3000').replace(/\/+$/, '');
const bundler = await context({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: ['src/page.js'],
  outdir: 'public',
  bundle: true,
  format: 'esm',
  sourcemap: true,
  write: false,
  define: { 'process.env.STOWHUB_URL': JSON.stringify(hubURL) },
});
const { port } = await bundler.serve({ host: '127.0.0.1', port: Number(process.env.PORT || 8080), servedir: 'public' });
console.log(`Open http://127.0.0.1:${port}/ (its hub is ${hubURL})`);
