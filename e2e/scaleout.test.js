// Three hub processes on one bucket.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Workspace } from './support/binary.js';
import { newIdentity, openBucket, signClaims } from './support/gaia.js';
import { until } from './support/parts.js';
import { noStores } from './support/stores.js';

/**
 * @param {import('node:test').TestContext} t
 * @param {string} driver
 */
async function startHubs(t, driver) {
  const workspace = new Workspace(t, driver);
  workspace.write('config.json', '{"revocationCacheSeconds": 0.2}');
  // They start at once, so they also race to create the bucket.
  const hubs = await Promise.all([workspace.serve(), workspace.serve(), workspace.serve()]);
  const user = newIdentity();
  return { hubs, user, buckets: await Promise.all(hubs.map((hub) => openBucket(hub, user))) };
}

for (const driver of ['aws', 'minio', 'azure']) {
  describe(driver, { skip: noStores }, () => {
    test('racing If-Match increments lose no update', async (t) => {
      const { buckets } = await startHubs(t, driver);
      await buckets[0].store('counter', '0');
      let refusals = 0;
      await Promise.all(
        [...buckets, ...buckets].map(async (bucket) => {
          for (let done = 0; done < 8; ) {
            const read = await fetch(bucket.readURL('counter'));
            const next = `${Number(await read.text()) + 1}`;
            const { status } = await bucket.store('counter', next, { 'if-match': read.headers.get('etag') ?? '' });
            assert.ok([202, 409, 412].includes(status), `${status}`);
            if (status === 202) done++;
            if (status === 412) refusals++;
          }
        }),
      );
      assert.equal(await (await fetch(buckets[1].readURL('counter'))).text(), '48');
      assert.ok(refusals > 0, 'nothing raced');
    });

    test('a revocation reaches every hub, and never goes down', async (t) => {
      const { hubs, user, buckets } = await startHubs(t, driver);
      const { challenge_text } = await (await fetch(`${hubs[0].url}/hub_info`)).json();
      /** @param {number} iat */
      const issuedAt = (iat) => ({ authorization: `bearer v1:${signClaims(user, { gaiaChallenge: challenge_text, iat })}` });
      for (const bucket of buckets) assert.equal((await bucket.store('f', 'x', issuedAt(999))).status, 202);

      const replies = await Promise.all(
        [700, 1000, 200, 900, 400, 800].map((oldestValidTimestamp, i) =>
          fetch(`${hubs[i % 3].url}/revoke-all/${user.address}`, {
            method: 'POST',
            headers: issuedAt(2000),
            body: JSON.stringify({ oldestValidTimestamp }),
          }),
        ),
      );
      assert.deepEqual(new Set(replies.map((reply) => reply.status)), new Set([202]));
      for (const bucket of buckets) {
        await until(async () => (await bucket.store('f', 'x', issuedAt(999))).status === 401);
        assert.equal((await bucket.store('f', 'x', issuedAt(1000))).status, 202);
      }
    });

    test('killing one loses nothing acknowledged', async (t) => {
      const { hubs, buckets } = await startHubs(t, driver);
      /** @type {string[]} */
      const acknowledged = [];
      await Promise.all(
        Array.from({ length: 6 }, async (_, writer) => {
          for (let step = 0; ; step++) {
            const name = `${writer}-${step}`;
            const reply = await buckets[0].store(name, name).catch(() => undefined);
            if (!reply) return;
            assert.equal(reply.status, 202);
            if (acknowledged.push(name) === 40) hubs[0].stop('SIGKILL');
          }
        }),
      );
      assert.ok(acknowledged.length >= 40);
      for (const name of acknowledged) assert.equal(await (await fetch(buckets[1].readURL(name))).text(), name);
      assert.equal((await buckets[2].store('after', 'x')).status, 202);
    });
  });
}
