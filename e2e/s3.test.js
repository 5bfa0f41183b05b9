// What Chromium may do from another origin: S3's presigned uploads, forms, CORS rules and sandbox,
// and ranges and encoded files on the Gaia front.
import assert from 'node:assert/strict';
import { createHash, createHmac } from 'node:crypto';
import { describe, test } from 'node:test';
import { serveApp } from './support/app.js';
import { startHub } from './support/binary.js';
import { sharedBrowser, skipReason } from './support/chromium.js';
import { newIdentity, openBucket } from './support/gaia.js';

const user = { name: 'app', accessKeyId: 'app-key', secretAccessKey: 'a-secret-for-this-test' };

/** Returns the fields that name the key and the time, and a function that signs for them. */
function signer() {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const scope = `${time.slice(0, 8)}/us-east-1/s3/aws4_request`;
  let key = Buffer.from(`AWS4${user.secretAccessKey}`);
  for (const part of scope.split('/')) key = Buffer.from(createHmac('sha256', key).update(part).digest());
  return {
    time,
    scope,
    fields: { 'X-Amz-Algorithm': 'AWS4-HMAC-SHA256', 'X-Amz-Credential': `${user.accessKeyId}/${scope}`, 'X-Amz-Date': time },
    /** @param {string} text */
    sign: (text) => createHmac('sha256', key).update(text).digest('hex'),
  };
}

/**
 * @param {string} method
 * @param {string} target a URL whose path needs no escapes
 */
function presign(method, target) {
  const { time, scope, fields, sign } = signer();
  const url = new URL(target);
  const query = new URLSearchParams({ ...Object.fromEntries(url.searchParams), ...fields, 'X-Amz-Expires': '300', 'X-Amz-SignedHeaders': 'host' });
  query.sort();
  const request = [method, url.pathname, query, `host:${url.host}\n`, 'host', 'UNSIGNED-PAYLOAD'].join('\n');
  const signature = sign(['AWS4-HMAC-SHA256', time, scope, createHash('sha256').update(request).digest('hex')].join('\n'));
  return `${url.origin}${url.pathname}?${query}&X-Amz-Signature=${signature}`;
}

/**
 * Returns the fields of a form that may store up to 16 bytes under inbox/.
 * @param {string} key
 */
function signForm(key) {
  const { fields, sign } = signer();
  const conditions = [
    { bucket: 'uploads' },
    ['starts-with', '$key', 'inbox/'],
    ['content-length-range', 1, 16],
    ...Object.entries(fields).map(([name, value]) => ({ [name]: value })),
  ];
  const policy = btoa(JSON.stringify({ expiration: new Date(Date.now() + 300_000), conditions }));
  return { key, ...fields, policy, 'X-Amz-Signature': sign(policy) };
}

/** @param {string} text */
const etagOf = (text) => `"${createHash('md5').update(text).digest('hex')}"`;

/**
 * Starts a hub that has the private bucket "uploads".
 * @param {import('node:test').TestContext} t
 */
async function startBucket(t) {
  const url = `${(await startHub(t, { s3: { port: 0, users: [user] } })).s3URL}/uploads`;
  /** @type {(rest: string, init?: RequestInit) => Promise<void>} */
  const put = async (rest, init) => {
    const reply = await fetch(presign('PUT', url + rest), { method: 'PUT', ...init });
    assert.equal(reply.status, 200, await reply.text());
  };
  await put('');
  return {
    url,
    put,
    /** @param {string} key */
    get: (key) => fetch(presign('GET', `${url}/${key}`)),
    /** @param {string} app */
    allow: (app) =>
      put('?cors', {
        body: `<CORSConfiguration><CORSRule>
          <AllowedOrigin>${new URL(app).origin}</AllowedOrigin>
          <AllowedMethod>PUT</AllowedMethod><AllowedMethod>POST</AllowedMethod>
          <AllowedHeader>*</AllowedHeader><ExposeHeader>ETag</ExposeHeader>
        </CORSRule></CORSConfiguration>`,
      }),
  };
}

/**
 * Runs in a page. It sends a form if it has fields, and returns "blocked" if the browser hides the reply.
 * @param {{ url: string, text: string, fields?: Record<string, string> }} what
 */
async function upload({ url, text, fields }) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields ?? {})) form.append(name, value);
  form.append('file', new File([text], 'note.txt'));
  const reply = await fetch(url, fields ? { method: 'POST', body: form } : { method: 'PUT', body: text }).catch(() => null);
  if (!reply) return 'blocked';
  const code = /<Code>(\w+)/.exec(await reply.text())?.[1];
  return code ?? { status: reply.status, etag: reply.headers.get('etag') };
}

describe('in Chromium', { skip: skipReason }, () => {
  const openPage = sharedBrowser();

  test('a presigned PUT works only once a CORS rule names the origin, and shows its ETag', async (t) => {
    const bucket = await startBucket(t);
    const page = await openPage(t, await serveApp(t));
    const put = () => page.evaluate(upload, { url: presign('PUT', `${bucket.url}/note.txt`), text: 'hello' });

    assert.equal(await put(), 'blocked', 'with no rule');
    await bucket.allow(await serveApp(t));
    assert.equal(await put(), 'blocked', "with another origin's rule");
    assert.equal((await bucket.get('note.txt')).status, 404);

    await bucket.allow(page.url());
    assert.deepEqual(await put(), { status: 200, etag: etagOf('hello') });
    assert.equal(await (await bucket.get('note.txt')).text(), 'hello');
  });

  test('a POST form stores what its policy allows, and the page can read each refusal', async (t) => {
    const bucket = await startBucket(t);
    const page = await openPage(t, await serveApp(t));
    /** @type {(key: string, text: string) => ReturnType<typeof upload>} */
    const post = (key, text) => page.evaluate(upload, { url: bucket.url, text, fields: signForm(key) });

    // A form has no preflight, so a missing rule hides only the reply.
    assert.equal(await post('inbox/early', 'hello'), 'blocked');

    await bucket.allow(page.url());
    assert.deepEqual(await post('inbox/${filename}', 'hello'), { status: 204, etag: etagOf('hello') });
    assert.equal(await (await bucket.get('inbox/note.txt')).text(), 'hello');

    assert.equal(await post('outside', 'hello'), 'AccessDenied');
    assert.equal(await post('inbox/large', 'x'.repeat(17)), 'EntityTooLarge');
    for (const key of ['outside', 'inbox/large']) assert.equal((await bucket.get(key)).status, 404, key);
  });

  test('a script in a stored page runs, on an origin of its own', async (t) => {
    const bucket = await startBucket(t);
    const body = `<!doctype html><script>
      const seen = document.documentElement.dataset;
      seen.origin = origin;
      try { seen.cookie = document.cookie; } catch (error) { seen.cookie = error.name; }
      try { seen.storage = localStorage.length; } catch (error) { seen.storage = error.name; }
    </script>`;
    await bucket.put('/page.html', { body, headers: { 'content-type': 'text/html' } });

    const page = await openPage(t, presign('GET', `${bucket.url}/page.html`));
    const seen = await page.evaluate(() => ({ ...document.documentElement.dataset }));
    assert.deepEqual(seen, { origin: 'null', cookie: 'SecurityError', storage: 'SecurityError' });
  });

  test('on the Gaia front a page sees Accept-Ranges, and reads back JSON that it sent gzipped', async (t) => {
    const { authorization, storeURL } = await openBucket(await startHub(t), newIdentity());
    const page = await openPage(t, await serveApp(t));

    const seen = await page.evaluate(
      async ({ authorization, url }) => {
        const gzipped = new Blob(['{"zipped":true}']).stream().pipeThrough(new CompressionStream('gzip'));
        const headers = { authorization, 'content-type': 'application/json', 'content-encoding': 'gzip' };
        const stored = await fetch(url, { method: 'POST', headers, body: await new Response(gzipped).arrayBuffer() });
        const read = await fetch((await stored.json()).publicURL);
        return { ranges: read.headers.get('accept-ranges'), encoding: read.headers.get('content-encoding'), content: await read.json() };
      },
      { authorization, url: storeURL('data.json') },
    );
    assert.deepEqual(seen, { ranges: 'bytes', encoding: 'gzip', content: { zipped: true } });
  });
});
