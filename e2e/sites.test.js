// Sites on both ports, and the hub's own pages, in headless Chromium.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { after, before, describe, test } from 'node:test';
import { startHub, Workspace } from './support/binary.js';
import { launchChromium, skipReason } from './support/chromium.js';
import { newIdentity, openBucket } from './support/gaia.js';
import { keepScreenshot } from './support/screenshot.js';
import { s3Caller } from './support/s3.js';

const files = [
  ['site/index.html', 'text/html', '<!doctype html><link rel="stylesheet" href="style.css"><h1>Home</h1><a href="more">More</a>'],
  ['site/style.css', 'text/css', 'h1 { color: rgb(1, 2, 3) }'],
  ['site/more/index.html', 'text/html', '<!doctype html><h1>More</h1><a href="../">Back</a>'],
];

/**
 * Serves the URLs under target at /files/ of another origin, as a CDN would.
 * @param {import('node:test').TestContext} t
 * @param {string} target
 */
async function serveProxy(t, target) {
  const server = createServer(({ url = '', headers }, response) => {
    const forwarded = request(target + url.slice('/files/'.length), { headers }, (reply) => reply.pipe(response.writeHead(Number(reply.statusCode), reply.headers)));
    forwarded.on('error', () => response.destroy()).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (server.address()).port}/files/`;
}

describe('a visitor in Chromium', { skip: skipReason }, () => {
  /** @type {import('playwright-core').Browser} */
  let browser;
  /** @type {import('playwright-core').Page} */
  let page;
  before(async () => {
    browser = await launchChromium();
    page = await browser.newPage();
  });
  after(() => browser?.close());

  /** @param {string} folder a URL with no final slash */
  async function browse(folder) {
    await page.goto(`${folder}?from=mail#top`);
    assert.equal(page.url(), `${folder}/?from=mail#top`);
    assert.equal(await page.locator('h1').evaluate((heading) => getComputedStyle(heading).color), 'rgb(1, 2, 3)');
    assert.equal(await page.evaluate(() => origin), 'null');
    await page.getByRole('link', { name: 'More' }).click();
    await page.waitForURL(`${folder}/more/`);
    await page.getByRole('link', { name: 'Back' }).click();
    await page.getByRole('heading', { name: 'Home' }).waitFor();
  }

  test('browses a site on /read/ and through a proxy, until it is private', async (t) => {
    const [hub, user] = [await startHub(t, { indexDocument: 'index.html' }), newIdentity()];
    const { store, readURL, authorization } = await openBucket(hub, user);
    for (const [name, type, body] of files) await store(name, body, { 'content-type': type });
    await browse(readURL('site'));
    await browse(`${await serveProxy(t, `${hub.url}/read/`)}${user.address}/site`);

    await fetch(`${hub.url}/private/${user.address}`, { method: 'POST', headers: { authorization }, body: '{"prefix": "site/", "private": true}' });
    for (const url of [readURL('site'), readURL('site/')]) {
      assert.equal((await page.goto(url))?.status(), 404);
      assert.equal(page.url(), url);
    }
  });

  test('browses a public S3 bucket', async (t) => {
    const key = { accessKeyId: 'site-key', secretAccessKey: 'a-secret-of-some-length' };
    const workspace = new Workspace(t, 'disk');
    workspace.write('config.json', JSON.stringify({ indexDocument: 'index.html', s3: { host: '127.0.0.1', port: 0, user: 'owner', ...key } }));
    const { s3URL } = await workspace.serve();
    const put = s3Caller(s3URL, key).bind(null, 'PUT');
    await put('/www', '', { 'x-amz-acl': 'public-read' });
    for (const [name, type, body] of files) await put(`/www/${name}`, body, { 'content-type': type });
    await browse(`${s3URL}/www/site`);
  });

  test('is greeted at the root, and can read a 404', async (t) => {
    const hub = await startHub(t);
    await page.goto(hub.url);
    assert.equal(await page.locator('h1').innerText(), 'This is a Stowhub storage hub');
    assert.ok((await page.locator('pre').innerText()).includes(`--hub ${hub.url} `));
    await keepScreenshot(page, 'welcome');
    await page.getByRole('link', { name: 'hub_info' }).click();
    await page.getByText('challenge_text').waitFor();

    assert.equal((await page.goto(`${hub.url}/read/${newIdentity().address}/<h1>x`))?.status(), 404);
    assert.equal(await page.locator('h1').innerText(), 'Not found');
    await keepScreenshot(page, 'not-found');
  });
});
