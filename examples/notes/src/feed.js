// Follows the hub's change feed, which @stacks/storage does not know.

/** @typedef {import('@stacks/storage').GaiaHubConfig} Connection */

const RETRY_MS = 2000;

/**
 * @param {Connection} connection
 * @param {() => void} changed
 */
async function listen({ server, address, token }, changed) {
  const response = await fetch(`${server}/changes/${address}`, { headers: { authorization: `bearer ${token}` } });
  if (!response.ok || !response.body) return response.status;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (unfinished + chunk.value).split('\n\n');
    unfinished = events.pop() ?? '';
    if (events.some((event) => /^event: /m.test(event))) changed();
  }
  return response.status;
}

/**
 * Calls changed at each change and each new connection. Returns if the hub will give no feed.
 * @param {Connection} connection
 * @param {() => void} changed
 */
export async function follow(connection, changed) {
  for (;;) {
    const status = await listen(connection, changed).catch(() => 0);
    if ([401, 404, 501].includes(status)) return;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
