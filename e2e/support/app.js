// A web app's origin, for the tests in a browser.
import { once } from 'node:events';
import { createServer } from 'node:http';

/**
 * Serves an empty page on an origin of its own, and returns its URL.
 * @param {import('node:test').TestContext} t
 */
export async function serveApp(t) {
  const server = createServer((_, response) => {
    response.setHeader('content-type', 'text/html').end('<!doctype html><title>App</title>');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  return `http://127.0.0.1:${port}/`;
}
